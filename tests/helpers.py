"""Short ways to write scenarios and read results in tests."""

import csv
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import epirun

ROOT = Path(__file__).parents[1]
SCENARIOS = ROOT / "scenarios"
CASES = ROOT / "tests" / "cases"
SIR = {"model": "sir", "population": 1e6, "days": 100, "initial": {"I": 10}}
SIR_TEXT = "model: sir\npopulation: 1e6\ndays: 30\ninitial: {I: 10}\n"


def daily(scenario, **keywords):
    return epirun.simulate(scenario, **keywords).tables["daily"]


def rows_of(table, **wanted):
    chosen = np.logical_and.reduce([table[name] == value for name, value in wanted.items()])
    return {name: column[chosen] for name, column in table.items()}


def row_of(table, **wanted):
    return {name: column.item() for name, column in rows_of(table, **wanted).items()}


def summary(scenario, **keywords):
    return {name: column.item() for name, column in epirun.simulate(scenario, **keywords).tables["summary"].items()}


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def decay(flow, days=365, **keys):
    """1,000 people in S, and one flow from there to V."""
    model = {"compartments": ["S", "V"], "rest": "S", "flows": {"dose": {"from": "S", "to": "V", **flow}}}
    return {"model": model | {"outputs": {"doses": {"count": "dose"}}}, "population": 1000, "days": days, **keys}


def day_by_day(slopes, start, days, counts=0):
    """An independent reference: the states at each day's start, and the last `counts` equations over each day."""
    state, levels, counted = np.array(start, float), [np.array(start, float)], []
    for day in range(days):
        found = solve_ivp(
            lambda t, y, day=day: slopes(t, y, day),
            (day, day + 1),
            [*state, *[0] * counts],
            "DOP853",
            rtol=1e-12,
            atol=1e-20,
            # From counts of 0, SciPy would choose a tiny one, and take most of the time to lengthen it.
            first_step=0.25,
        ).y[:, -1]
        state = found[: len(state)]
        levels.append(state)
        counted.append(found[len(state) :])
    return np.array(levels), np.array(counted)


def guias_rt(t, c0=1, c60=1.05, c250=0.55, c300=1.5, c340=0.8, exp=np.exp, cos=np.cos, sin=np.sin):
    """Equation (2) of Guias (2020)."""
    bumps = ((-0.2, 120), (2, 190), (c250, 250), (c300, 300), (c340, 340))
    base = exp(-0.01 * t**2) + exp(-0.001 * t) * (cos(0.05 * t) + 0.1 * sin(0.5 * t)) + 0.025
    return c0 * (base + c60 * exp(-1e-4 * (t - 60) ** 2) + sum(c * exp(-1e-3 * (t - day) ** 2) for c, day in bumps))


GUIAS_START = [4e7 - 900, 600, 300, 0]


def guias_slopes(rt, y):
    """Of S, E, I1 and I2, and of the counts of cases and deaths."""
    s, e, i1, i2 = y[:4]
    infection = rt / 4 * i1 * s / 4e7
    return [
        -infection - 1e-6 * s,
        infection - e / 5,
        e / 5 - i1 / 4,
        i1 / 4 - i2 / 14 - 5e-3 * i2,
        e / 5,
        5e-3 * i2 + 1e-6 * s,
    ]


def scenario_keys():
    """The keys of every section of the format."""
    from epirun.scenario.spec import json_schema

    schema = json_schema()
    return sorted({key for section in (schema, *schema["$defs"].values()) for key in section.get("properties", {})})
