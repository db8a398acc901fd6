import numpy as np
from helpers import SIR, rows_of

import epirun


def test_variants_have_the_same_waves_together_as_alone():
    twice = {"steps": {0: 2.5, 20: 0.5, 50: 2.5}}
    variants = {
        "one": {},
        "none": {"parameters": {"Rt": 0.5}},
        "two": {"parameters": {"Rt": twice}, "start": "2020-03-01"},
        "longer": {"days": 12_000},
        "as long": {"days": 12_000, "parameters": {"Rt": twice}},
        "last": {"parameters": {"Rt": 3}},
    }
    together = epirun.simulate(SIR | {"variants": variants}).tables["waves"]
    assert list(together["variant"]) == ["one", "two", "two", "longer", "as long", "as long", "last"]
    for name in set(together["variant"]):
        alone = epirun.simulate(SIR | {"variants": variants}, variants=[name]).tables["waves"]
        for column, values in alone.items():
            np.testing.assert_array_equal(rows_of(together, variant=name)[column], values)
