"""Large stratified models."""

import tempfile
from pathlib import Path

import numpy as np
from measure import EPIRUN, process, saved, show


def regions(folder, count, reach):
    """16 ages by `count` regions in a row, each of which meets those within `reach`."""
    random, ages, names = np.random.default_rng(1), [f"a{i}" for i in range(16)], [f"r{i}" for i in range(count)]
    apart = abs(np.subtract.outer(np.arange(count), np.arange(count)))
    np.savetxt(folder / "travel.csv", np.where(apart <= reach, 0.02 / (1 + apart) ** 2, 0) + (apart == 0), "%.6g", ",")
    contacts = 0.1 + np.exp(-abs(np.subtract.outer(np.arange(16), np.arange(16))) / 2)
    sizes = {"by": "region", "values": dict(zip(names, random.uniform(0.8, 1.2, count).tolist(), strict=True))}
    return {
        "model": "seir",
        "days": 365,
        "strata": {"age": ages, "region": names},
        "population": {"by": "age", "values": dict.fromkeys(ages, 5e4 * count), "split": sizes},
        "mixing": {
            "age": {"normalise": True, "contacts": contacts.tolist()},
            "region": {"normalise": True, "contacts": {"file": "travel.csv"}},
        },
        "initial": {"I": {"by": "region", "values": dict.fromkeys(names[::50], 100), "default": 0}},
        "parameters": {"Rt": 2},
    }


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def simulate(scenario, *words):
            cache = tempfile.mkdtemp(dir=folder)
            return process(
                *EPIRUN, "simulate", saved(scenario, folder), *words, "--out", folder / "out", EPIRUN_CACHE=cache
            )

        dense = simulate(regions(folder, 100, 100))
        show("16 ages by 100 regions that all meet, compilation and plots included", dense.seconds, "s", at_most=10)
        show("its peak memory", dense.megabytes, "MB", at_most=1000)
        small, large = (simulate(regions(folder, count, 2), "--no-plots") for count in (100, 1000))
        show(
            "1,000 regions over 100, each meeting four neighbours, in time",
            large.seconds / small.seconds,
            "times",
            at_most=11,
        )
        show("their peak memory", large.megabytes, "MB")
