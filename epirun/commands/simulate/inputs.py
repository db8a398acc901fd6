"""What must be read and checked before any variant is simulated."""

from functools import cache

from epirun.results import Table, row_count
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.variant import Variant
from epirun.workflows.limits import check_simulation
from epirun.workflows.uncertainty import parameter_draws


def read_inputs(scenario: Scenario) -> dict[Variant, Table]:
    """Check the size of the work and every model, and give each variant's parameter draws, which may be none."""
    draws_of = cache(lambda variant: parameter_draws(variant, scenario.all_variants))
    check_simulation(scenario, lambda variant: row_count(draws_of(variant)))
    scenario.map(model_of)
    return dict(zip(scenario.variants, scenario.map(draws_of), strict=True))
