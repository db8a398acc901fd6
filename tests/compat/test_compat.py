import json
import re

import pytest
from compat.record import HERE, interface, numbers
from helpers import scenario_keys

import epirun

SCENARIOS = sorted(HERE.glob("*.yaml"))
# These come from a random search or from MCMC, whose path any rounding changes.
SAMPLED = re.compile(r"fit (draws|posterior) |(fit|compare) .*(lower|upper|flag)$|compare estimates ")
# Where parameters drift, every number is made of draws. These rest on a few of them, or on a short chain.
ROUGH = re.compile(r"project .*(lower|upper|peak_week| value)$|fit (estimates value|errors .*_error)$")


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_a_released_scenario_gives_its_numbers(path, request):
    if path.stem in ("fitting", "analyses", "engines", "drift", "particles"):
        request.getfixturevalue("kernel")
    found = numbers(path)
    for key, (rows, *values) in json.loads((HERE / "numbers" / f"{path.stem}.json").read_text()).items():
        assert found[key][0] == rows, key
        if SAMPLED.match(key) or (path.stem == "drift" and ROUGH.match(key)):
            continue
        if isinstance(values[0], str):
            assert found[key][1:] == values, key
        else:
            tolerance = 2e-3 if key.startswith(("fit", "compare", "rt prediction")) else 1e-5
            # A nowcast is made of random draws too, which another NumPy may make otherwise.
            tolerance = 0.1 if path.stem in ("late-reports", "drift") else tolerance
            # The networks compute in single precision, and a count may then be rounded the other way.
            tolerance = 0.02 if path.stem == "seasons" else tolerance
            assert found[key][1:] == pytest.approx(values, rel=tolerance, abs=1e-6, nan_ok=True), key


def test_the_scenarios_use_every_key():
    text = " ".join(path.read_text(encoding="utf-8") for path in SCENARIOS)
    assert [key for key in scenario_keys() if not re.search(rf"\b{key}:", text)] == []


def test_the_public_names_and_flags_are_those_listed():
    assert interface() == json.loads((HERE / "interface.json").read_text())
    assert all(hasattr(epirun, name) for name in epirun.__all__)


def test_a_stored_record_repeats():
    assert "The numbers agree" in epirun.rerun(HERE / "stored/run.json").findings[-1]


def test_a_stored_fit_runs_with_its_draws():
    plain = epirun.simulate(HERE / "stored/fitted.yaml").tables["summary"]["all"]
    drawn = epirun.simulate({"extends": HERE / "stored/fitted.yaml", "draws": HERE / "stored/draws.csv"}).tables
    assert plain == pytest.approx(
        json.loads((HERE / "numbers/fitting.json").read_text())["fit summary all"][1:], rel=1e-5
    )
    assert len(drawn["runs"]["all"]) == 20
    assert drawn["summary"]["all_lower"] < plain < drawn["summary"]["all_upper"]


def test_a_stored_path_runs_with_its_draws():
    fitted, draws = HERE / "stored/path/fitted.yaml", HERE / "stored/path/draws.csv"
    assert epirun.simulate(fitted).tables["summary"]["all"] == pytest.approx([95309.70], rel=1e-5)
    drawn = epirun.simulate({"extends": fitted, "draws": draws}).tables["summary"]
    assert [*drawn["all_lower"], *drawn["all_upper"]] == pytest.approx([89581.08, 107465.50], rel=1e-5)


def test_a_record_of_the_first_stochastic_engine_says_why_it_differs(tmp_path):
    with pytest.raises(epirun.RunError, match=r"The numbers differ.*come from an earlier simulator") as caught:
        epirun.rerun(HERE / "stored/chance/run.json", out=tmp_path / "again", plots=False)
    assert len(caught.value.result.tables["runs"]["run"]) == 20
    assert "every table is identical" in epirun.rerun(tmp_path / "again").findings[-1]
