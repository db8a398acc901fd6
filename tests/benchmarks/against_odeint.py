"""Stiff models against SciPy's odeint, on one core.

epirun is timed as a whole sweep that writes its table, and for one run alone. odeint gets the loosest tolerance within
1e-6. The reference is odeint at a tolerance of 1e-12.
"""

import numpy as np
from heyoka_cases import PEAK_AND_TOTAL, Ages
from measure import seconds, show
from scipy.integrate import odeint
from sweep_cost import CHECKED, ERROR, checked_rows, further_run, worst_error

from epirun.analysis.runs import Runner
from epirun.analysis.sweep.task import TOLERANCE
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of
from epirun.solvers.request import Settings

SEIR = {"model": "seir", "population": 1e7, "days": 365, "initial": {"E": 200, "I": 100}, "metrics": PEAK_AND_TOTAL}


class ShortLatency:
    title, target, runs, start = "seir with T_inc: 1e-4", 20, 200_000, (1e7 - 300, 200, 100, 0)
    ranges = {"Rt": (1.2, 2.5)}  # noqa: RUF012

    def scenario(self):
        return SEIR | {"parameters": {"T_inc": 1e-4}}

    def slopes(self, y, _t, rt):
        s, e, i, _ = y.tolist()
        infection = rt / 4 * s * i / 1e7
        return [-infection, infection - e / 1e-4, e / 1e-4 - i / 4, e / 1e-4]


class Caution:
    """People take cover within minutes as prevalence rises, and come out as quickly."""

    title, target, runs, start = "SEIR with fast changes of behaviour", 20, 200_000, (1e7 - 300, 0, 200, 100, 0)
    ranges = {"Rt": (1.5, 3), "fear": (1e4, 1e5)}  # noqa: RUF012

    def scenario(self):
        flows = {
            "taking_cover": {"from": "S", "to": "P", "rate": "fear * I / N"},
            "coming_out": {"from": "P", "to": "S", "rate": 1000},
        }
        return SEIR | {"model": {"extends": "seir", "compartments": ["P"], "flows": flows, "parameters": {"fear": 1e4}}}

    def slopes(self, y, _t, rt, fear):
        s, p, e, i, _ = y.tolist()
        infection, covering = rt / 4 * s * i / 1e7, fear * s * i / 1e7 - 1000 * p
        return [-infection - covering, covering, infection - e / 5, e / 5 - i / 4, e / 5]


class StiffAges:
    title, target, runs, start = "16 age groups with T_inc: 1e-4", None, 2048, (*Ages.start, 0)
    ranges = Ages.ranges
    weights = Ages.contacts / Ages.people / 4

    def scenario(self):
        return Ages().scenario() | {"parameters": {"T_inc": 1e-4}}

    def slopes(self, y, _t, rt):
        s, e, i = y[:48].reshape(3, 16)
        infection, onset = rt * s * (self.weights @ i), e / 1e-4
        return np.concatenate([-infection, infection - onset, onset - i / 4, [onset.sum()]])


def odeint_sweep(case, values, tolerance):
    days = np.arange(366.0)
    totals = [
        odeint(case.slopes, case.start, days, tuple(run), rtol=tolerance, atol=tolerance, mxstep=100_000)[:, -1]
        for run in values.T.tolist()
    ]
    return {"peak": np.diff(totals).max(axis=1), "total": np.array(totals)[:, -1]}


def compare(case):
    print(f" {case.title}")
    values, found = checked_rows(case)
    expected, few = odeint_sweep(case, values, 1e-12), values[:, :64]
    few_expected = {name: rows[:64] for name, rows in expected.items()}
    tolerances = 10.0 ** -np.arange(5, 12)
    tolerance = next(t for t in tolerances if worst_error(odeint_sweep(case, few, t), few_expected) <= ERROR)
    ours = further_run(case, case.runs, lambda: seconds(lambda: odeint_sweep(case, few, tolerance), 1) / 64)
    theirs = ours.their_seconds
    show(f"epirun's worst error in {CHECKED} runs, with the corners", worst_error(found, expected), at_most=ERROR)
    show(f"epirun, {case.runs:,} runs", ours.seconds_a_run * 1e6, "µs/run")
    show(f"odeint (tolerance {tolerance:g})", theirs * 1e6, "µs/run")
    show("runs a second over odeint's", theirs / ours.seconds_a_run, "times", at_least=case.target)

    middle = {name: (low + high) / 2 for name, (low, high) in case.ranges.items()}
    scenario = case.scenario()
    model = model_of(
        scenario_from_mapping(scenario | {"parameters": scenario.get("parameters", {}) | middle}).variants[0]
    )
    alone = Runner(model, (), model.metrics, (), Settings(tolerance=TOLERANCE))
    theirs = seconds(lambda: odeint_sweep(case, np.array([list(middle.values())]).T, tolerance), 21)
    show("one run alone, without a table, over odeint's", theirs / seconds(alone.run, 21), "times")


def main():
    compare(ShortLatency())
    compare(Caution())
    compare(StiffAges())
