"""Every shipped scenario runs each command for which it has a section."""

import pytest
from helpers import SCENARIOS

import epirun
from epirun.scenario.load import load_scenario
from epirun.workflows.registry import PARTS


@pytest.mark.parametrize("path", sorted(SCENARIOS.glob("*.yaml")), ids=lambda path: path.stem)
def test_it_runs(path, request):
    scenario = load_scenario(path)
    if "sha256" in str(scenario.resolved()):
        request.getfixturevalue("public_data")
    assert "is valid" in epirun.check(path).findings[-1]
    request.getfixturevalue("kernel")
    for command, part in PARTS.items():
        if variants := scenario.having(part.key).variants:
            result = getattr(epirun, command)(path, variants=[variants[-1].name])
            assert result.findings and result.tables
