import gc
import weakref

from helpers import SIR

from epirun.analysis.thresholds.numbers import thresholds
from epirun.model.infection import reproduction_systems
from epirun.model.roles import roles_of
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of


def test_what_is_found_of_many_models_is_kept_and_goes_with_them():
    variants = {f"v{index}": {"parameters": {"Rt": 2 + index}} for index in range(40)}
    models = list(map(model_of, scenario_from_mapping(SIR | {"variants": variants}).variants))
    for work in (roles_of, reproduction_systems, thresholds):
        first, second = list(map(work, models)), list(map(work, models))
        assert list(map(id, first)) == list(map(id, second))
    assert [round(found.r0) for found in first] == list(range(2, 42))
    reference = weakref.ref(models[0])
    del models
    gc.collect()
    assert reference() is None
