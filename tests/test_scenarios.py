"""Every shipped scenario runs each command for which it has a section."""

import pytest
import yaml
from helpers import SCENARIOS

import epirun
from epirun.scenario.load import load_scenario
from epirun.workflows.registry import PARTS

# These take seconds, and another test makes the same run.
RUN_ELSEWHERE = {
    # As examples, in cli/test_help.py.
    ("simulated-fit", "fit"),
    ("simulated-project", "project"),
    ("simulated-compare", "compare"),
    ("least-lockdown", "optimise"),
    # In commands/fit/test_drift.py and commands/compare/test_compare.py.
    ("germany-waves", "fit"),
    ("nine-countries", "compare"),
}
# The guide outbreak-over.md fits and projects the same model and data at full size, and its numbers are checked.
SMALLER_FITS = {"last-cases": {"particles": 60, "starts": 2, "posterior": {"draws": 10}}}


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(SCENARIOS.glob("*.yaml")), ids=lambda path: path.stem)
def test_it_runs(path, request):
    scenario = load_scenario(path)
    if "sha256" in str(scenario.resolved()):
        request.getfixturevalue("public_data")
    assert "is valid" in epirun.check(path).findings[-1]
    request.getfixturevalue("kernel")
    source = path
    if smaller := SMALLER_FITS.get(path.stem):
        source = {"extends": path, "fit": yaml.safe_load(path.read_bytes())["fit"] | smaller}
    for command, part in PARTS.items():
        if (variants := scenario.having(part.key).variants) and (path.stem, command) not in RUN_ELSEWHERE:
            result = getattr(epirun, command)(source, variants=[variants[-1].name])
            assert result.findings and result.tables
