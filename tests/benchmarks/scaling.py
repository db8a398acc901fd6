"""Whole commands at the limits of groups and of variants, against the same at a tenth of the size."""

import tempfile
from pathlib import Path

from measure import EPIRUN, process, saved, show

from epirun.scenario.model.strata import MOST_GROUPS
from epirun.scenario.spec import MOST_VARIANTS

AGES = [f"age{index}" for index in range(20)]
ONE_POPULATION = {"model": "seir", "days": 100, "population": 1e6, "initial": {"I": 100}, "baseline": "v0"}
COUPLED = {"region": {"coupling": 0.02}}
REGIONS = {"model": "seir", "days": 30, "mixing": COUPLED, "initial": {"I": 1000}}


def people_by_region(count):
    return {f"r{index}": 1000 + index % 977 for index in range(count)}


def regions_inline(groups, _folder):
    people = people_by_region(groups)
    return REGIONS | {"strata": {"region": list(people)}, "population": {"by": "region", "values": people}}


def regions_from_a_file(groups, folder):
    rows = "".join(f"{region},{people}\n" for region, people in people_by_region(groups).items())
    (folder / "regions.csv").write_text(f"region,people\n{rows}", encoding="utf-8")
    file = {"file": "regions.csv"}
    return REGIONS | {"strata": {"region": file}, "population": {"by": "region", "values": file}}


def ages_by_regions(groups, folder):
    scenario = regions_inline(groups // len(AGES), folder)
    contacts = [[1 / (1 + abs(row - column)) for column in range(len(AGES))] for row in range(len(AGES))]
    return scenario | {
        "strata": {"age": AGES} | scenario["strata"],
        "population": scenario["population"] | {"split": {"by": "age", "values": dict.fromkeys(AGES, 1)}},
        "mixing": COUPLED | {"age": {"normalise": True, "contacts": contacts}},
        "sweep": {"scale": {"Rt": {"values": [0.9, 1.1]}}},
    }


def variants_of_a_parameter(count, _folder):
    return ONE_POPULATION | {"variants": {f"v{n}": {"parameters": {"Rt": 1.5 + n / count}} for n in range(count)}}


def variants_of_a_date(count, _folder):
    closures = ({"closure": {"from": 90 - 80 * n / count, "multiply": {"Rt": 0.5}}} for n in range(count))
    return ONE_POPULATION | {"variants": {f"v{n}": {"interventions": own} for n, own in enumerate(closures)}}


CASES = [
    ("check", "regions written inline", regions_inline, MOST_GROUPS),
    ("simulate", "regions from a file", regions_from_a_file, MOST_GROUPS),
    ("sweep", "groups of age by region", ages_by_regions, MOST_GROUPS),
    ("check", "variants of a parameter", variants_of_a_parameter, MOST_VARIANTS),
    ("simulate", "variants of a date", variants_of_a_date, MOST_VARIANTS),
]


def seconds_of(command, scenario_of, size):
    """With an empty cache, so that every kernel that is needed is compiled."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        words = [command, saved(scenario_of(size, folder), folder), "--no-plots", "--out", folder / "out"]
        return process(*EPIRUN, *words, cores=1, EPIRUN_CACHE=str(folder / "cache")).seconds


def main():
    for command, things, scenario_of, most in CASES:
        tenth, full = (seconds_of(command, scenario_of, size) for size in (most // 10, most))
        show(f"{command}, {most // 10:,} {things}", tenth, "s")
        show(f"{command}, {most:,} {things}", full, "s")
        show("the second over the first", full / tenth, "times", at_most=11)
