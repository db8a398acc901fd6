"""A report on many places, of which some fail."""

import json

import pytest
from helpers import read_csv
from release.late_places import GROWING, late_scenario, written


@pytest.fixture
def collapsing(tmp_path, write, kernel):
    """Åland's file can be read, so it fails only once it is fitted: its one case comes after the outbreak is over."""
    scenario = late_scenario(tmp_path, [GROWING], [f"Åland;{written(40)};{written(41)};1,0"])
    scenario["fit"] = {"likelihood": "particle", "particles": 50, "observe": scenario["fit"]["observe"]}
    scenario["stochastic"] = {"method": "euler", "runs": 50}
    scenario["variants"] = {"Åland": {"where": {"Ort": "Åland"}, "initial": {"E": 0, "I": 1}, "parameters": {"Rt": 0}}}
    scenario["variants"][GROWING] = {"where": {"Ort": GROWING}}
    return write(json.dumps(scenario, ensure_ascii=False))


@pytest.mark.slow
def test_a_place_whose_fit_fails_leaves_the_others_their_projection(cli, collapsing, tmp_path):
    result = cli("report", collapsing, "--out", "out", "--jobs", 1)
    assert result.exit_code == 1
    assert "error: 'Åland' is left out. The particle filter collapses" in result.stderr
    assert [row["variant"] for row in read_csv(tmp_path / "out/project.csv")] == [GROWING]
    assert result.stderr.count("is left out") == 1
    assert "is left out" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
