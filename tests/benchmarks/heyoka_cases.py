"""The sweeps that are compared with heyoka, each as a scenario and as equations written by hand.

A case's `slopes` end with its cumulative counts. Its `switches` are events, each with an expression, the direction
in which that crosses 0, and the value that the last parameter then takes. That parameter starts at 1.
"""

import itertools

import numpy as np
from helpers import GUIAS_START, guias_rt, guias_slopes
from measure import ROOT

PEAK_AND_TOTAL = {"peak": {"peak": "cases"}, "total": {"total": "cases"}}
COEFFICIENTS = {"c0": (0.9, 1.1), "c60": (1.05, 1.3), "c250": (0.275, 0.55)}


class Case:
    days, edges, counts, batches = 365, (), 1, (8, 16, 32, 64)
    # The case whose time heyoka is held to, if not this one.
    rival = None

    def switches(self, _t, _y, _values):
        return []

    def metrics(self, totals):
        """From cumulative counts of shape (days + 1, counts, runs)."""
        return {"peak": np.diff(totals[:, 0], axis=0).max(axis=0), "total": totals[-1, 0]}


class Guias(Case):
    title, target, runs, ranges, start, counts = "scenario 1", 12, 3_000_000, COEFFICIENTS, GUIAS_START, 2

    def scenario(self):
        return {"extends": ROOT / "scenarios/second-wave-1.yaml", "variants": None} | self.changes()

    def changes(self):
        return {}

    def rt(self, t, values, library):
        return guias_rt(t, *values[:3], exp=library.exp, cos=library.cos, sin=library.sin)

    def slopes(self, t, y, values, library):
        return guias_slopes(self.rt(t, values, library), y)

    def metrics(self, totals):
        cases = np.diff(totals[:, 0], axis=0)
        first, second = cases[:120], cases[200:]
        return {
            "first_peak": first.max(axis=0),
            "first_peak_day": first.argmax(axis=0),
            "second_peak": second.max(axis=0),
            "second_peak_day": second.argmax(axis=0) + 200,
            "total_cases": totals[-1, 0],
            "toll": totals[-1, 1],
        }


class Lockdown(Guias):
    title, target, runs, rival = "a swept first day of a lockdown", 3, 1_000_000, Guias
    ranges = COEFFICIENTS | {"first": (20, 300)}

    def changes(self):
        lockdown = {"from": "first", "until": "first + 30", "multiply": {"Rt": 0.5}}
        return {"parameters": {"first": 60}, "interventions": {"lockdown": lockdown}}

    def slopes(self, t, y, values, library):
        return guias_slopes(self.rt(t, values, library) * values[-1], y)

    def switches(self, t, _y, values):
        return [(t - values[3], 1, 0.5), (t - values[3] - 30, 1, 1)]


class Trigger(Lockdown):
    title, ranges = "a trigger", COEFFICIENTS

    def changes(self):
        return {"interventions": {"lockdown": {"when": "I1 > 5000", "release": "I1 < 2000", "multiply": {"Rt": 0.5}}}}

    def switches(self, _t, y, _values):
        return [(y[2] - 5000, 1, 0.5), (y[2] - 2000, -1, 1)]


class Doses(Guias):
    """The doses use up the susceptible between days 200 and 330."""

    title, target, runs, rival = "a limited total", 3, 1_000_000, Guias
    ranges = COEFFICIENTS | {"doses": (1.2e5, 2e5)}

    def changes(self):
        flows = {"vaccination": {"from": "S", "to": "R", "total": "doses"}}
        return {"model": {"extends": "seiird", "flows": flows}, "parameters": {"doses": 1.5e5}}

    def slopes(self, t, y, values, library):
        susceptible, *others = super().slopes(t, y, values, library)
        return [susceptible - values[3] * values[-1], *others]

    def switches(self, _t, y, _values):
        return [(y[0], -1, 0)]


class Steps(Case):
    """heyoka is stopped at each edge, and given the next beta as its first parameter."""

    title, target, runs = "61-day SEIR with steps", None, 3_000_000
    days, edges, start = 61, (31, 50), (1.5e7 - 300, 200, 100)
    ranges = {"beta1": (0.4, 0.7), "beta2": (0.1, 0.4), "beta3": (0.3, 0.5)}  # noqa: RUF012

    def scenario(self):
        steps = {"steps": {0: "beta1 * 4", 31: "beta2 * 4", 50: "beta3 * 4"}}
        return {
            "model": "seir",
            "population": 1.5e7,
            "days": 61,
            "initial": {"E": 200, "I": 100},
            "parameters": dict.fromkeys(self.ranges, 0.5) | {"Rt": steps},
            "metrics": PEAK_AND_TOTAL,
        }

    def slopes(self, _t, y, values, _library):
        infection = values[0] * y[0] * y[2] / 1.5e7
        return [-infection, infection - y[1] / 5, y[1] / 5 - y[2] / 4, y[1] / 5]


class Ages(Case):
    title, target, runs, batches = "SEIR in 16 age groups", 2.5, 1_000_000, (4, 8, 16)
    ranges = {"Rt": (1.2, 2.5)}  # noqa: RUF012
    people = np.linspace(4e6, 6e6, 16)
    contacts = 0.1 + np.exp(-abs(np.subtract.outer(np.arange(16), np.arange(16))) / 2)
    contacts /= np.linalg.eigvals(contacts).real.max()
    start = np.concatenate([people * (1 - 3e-5), people * 2e-5, people * 1e-5])

    def scenario(self):
        labels = [f"a{index}" for index in range(16)]
        return {
            "model": "seir",
            "days": 365,
            "strata": {"age": labels},
            "population": {"by": "age", "values": dict(zip(labels, self.people.tolist(), strict=True))},
            "mixing": {"age": {"normalise": False, "contacts": self.contacts.tolist()}},
            "initial": {"E": 1600, "I": 800},
            "metrics": PEAK_AND_TOTAL,
        }

    def slopes(self, _t, y, values, library):
        s, e, i = y[:16], y[16:32], y[32:48]
        weights = (self.contacts / self.people / 4).tolist()
        new = [values[0] * s[g] * library.sum([w * x for w, x in zip(weights[g], i, strict=True)]) for g in range(16)]
        onsets = [each * 0.2 for each in e]
        rows = [
            [-n for n in new],
            [n - o for n, o in zip(new, onsets, strict=True)],
            [o - x * 0.25 for o, x in zip(onsets, i, strict=True)],
        ]
        return [*itertools.chain(*rows), library.sum(onsets)]
