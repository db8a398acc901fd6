"""Each method against every other on the forecasts that the two share, and their ranking.

Relative skill is as in scoringutils: the geometric mean of a method's ratios to all methods, itself among them.
"""

from collections.abc import Sequence

import numpy as np

from epirun.analysis.forecast.evaluation import mean_scores
from epirun.analysis.forecast.rounds import Rounds, days_apart
from epirun.hubverse import Forecast
from epirun.results import Floats, Indices, Table, labelled, select


class PairwiseComparison:
    """The scored forecasts of one target. `scores` has a row for each of `forecasts`."""

    def __init__(self, forecasts: Sequence[Forecast], scores: Table):
        self.target, self.scores = forecasts[0].target, scores
        self.methods = list(dict.fromkeys(forecast.method for forecast in forecasts))
        self._method = _codes([forecast.method for forecast in forecasts])
        self._location = _codes([forecast.location for forecast in forecasts])
        self._task, self._partners = _partner_rows(forecasts, self._method)

    def ratios(self, score: str = "wis") -> Floats:
        """Each method's (row) summed score over each other's (column). NaN if they share nothing, or one sum is 0."""
        values, ratios = self.scores[score], []
        for index in range(len(self.methods)):
            rows = np.flatnonzero(self._method == index)
            partners = self._partners[self._task[rows]]
            is_shared = partners >= 0
            ratios.append(_ratio(values[rows] @ is_shared, (values[partners] * is_shared).sum(axis=0)))
        return np.array(ratios)

    def relative_skill(self, score: str = "wis") -> Floats:
        """For each method. NaN for one that can be compared with no other."""
        logs = np.log(self.ratios(score))
        np.fill_diagonal(logs, 0)
        counts = np.isfinite(logs).sum(axis=1)
        return np.where(counts > 1, np.exp(np.nansum(logs, axis=1) / counts), np.nan)

    def mean_ratio(self, method: str, other: str) -> float:
        """One method's WIS over another's on the forecasts that they share, as a geometric mean over locations."""
        if other not in self.methods:
            return np.nan
        rows = np.flatnonzero(self._method == self.methods.index(method))
        partners = self._partners[self._task[rows], self.methods.index(other)]
        rows, partners = rows[partners >= 0], partners[partners >= 0]
        sums = (np.bincount(self._location[rows], self.scores["wis"][side]).astype(float) for side in (rows, partners))
        ratios = _ratio(*sums)
        ratios = ratios[~np.isnan(ratios)]
        return float(np.exp(np.log(ratios).mean())) if len(ratios) else np.nan

    def ranking(self, baseline: str) -> Table:
        """A row for each method, with the best first. Those that tie share a rank."""
        means = mean_scores(self.scores, ("method",))
        skill, log_skill = self.relative_skill(), self.relative_skill("wis_log")
        # Equal forecasts may differ in the last digit of a sum.
        rounded = skill.round(12)
        rank = np.where(np.isnan(skill), np.nan, 1 + (rounded[:, None] > rounded).sum(axis=1))

        def scaled(values: Floats) -> Floats:
            return values / (values[self.methods.index(baseline)] if baseline in self.methods else np.nan)

        table = {
            "method": means["method"],
            "rank": rank,
            "relative_skill": skill,
            "scaled_relative_skill": scaled(skill),
            "relative_wis": means["relative_wis"],
            "mean_relative_wis": np.array([self.mean_ratio(method, baseline) for method in self.methods]),
            **{name: means[name] for name in ("wis", "coverage_50", "coverage_95", "bias")},
            "relative_skill_log": log_skill,
            "scaled_relative_skill_log": scaled(log_skill),
            "variants": np.array([len(set(self._location[self._method == index])) for index in range(len(skill))]),
            "forecasts": means["forecasts"],
        }
        return labelled(select(table, np.argsort(rank, kind="stable")), target=self.target)


def _partner_rows(forecasts: Sequence[Forecast], method: Indices) -> tuple[Indices, Indices]:
    """Each forecast's task, and for each task and method the row of the forecast that is its partner, or -1.

    A task is a location, week and date. A hub's models share them, so rounds are matched once for all models.
    """
    task = _codes([(one.location, one.end_day, one.reference_day, one.data_day) for one in forecasts])
    examples = {forecasts[row]: code for code, row in enumerate(np.unique(task, return_index=True)[1])}
    rounds, count = Rounds(examples), len(forecasts)
    links = [(code, examples[b], days_apart(a, b)) for a, code in examples.items() for b in rounds.partners(a)]
    own, linked, apart = np.array(links).T
    rows = np.full((len(examples), method.max() + 1), np.inf)
    rows[task, method] = np.arange(count)
    # The least of these is the nearest in date and then the first, as with `Rounds.partner`.
    best = np.full(rows.shape, np.inf)
    np.minimum.at(best, own, apart[:, None] * count + rows[linked])
    return task, np.where(np.isfinite(best), np.nan_to_num(best, posinf=0) % count, -1).astype(np.intp)


def _codes(labels: Sequence[object]) -> Indices:
    """A number for each distinct label, in order of first appearance."""
    codes: dict[object, int] = {}
    return np.array([codes.setdefault(label, len(codes)) for label in labels], np.intp)


def _ratio(own: Floats, other: Floats) -> Floats:
    return np.divide(own, other, out=np.full(len(own), np.nan), where=(own > 0) & (other > 0))
