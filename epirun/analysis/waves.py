"""The waves of an epidemic, and how far R(t) was from 1 on the way to each.

Waves are found by peak detection with hysteresis, on the 7-day moving average of incidence. The Lp norms of R(t) - 1,
above and below 1, are the predictors of a second wave that Guias (2020) proposes, in "Effects of the reproduction
number in a SEIIRD model describing the time evolution of COVID-19 at country level".
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby, islice

import numpy as np

from epirun.model.form import Model
from epirun.model.metrics import WAVE_MEASURES, wave_column
from epirun.results import Floats, Mask, Table
from epirun.solvers.request import reduced

# Hysteresis: a trough or a peak counts once the weekly mean has moved away from it by this factor.
SWING = 1.5
# Anything below this share of the highest weekly mean is no wave.
FAINT = 1e-4
# Short runs are searched together, since a day costs little more for many than for one.
_DAYS_A_BATCH = 20_000


class Waves:
    """The waves of many runs at once. `incidence` and `rt` have shape (runs, days); only the norms need `rt`."""

    def __init__(self, incidence: Floats, rt: Floats | None):
        self.incidence, self.rt = incidence, rt
        self.runs, self.days = incidence.shape
        self._peaks: dict[int, Floats] = {}

    @cached_property
    def starts(self) -> Floats:
        """Shape (runs, most waves + 1): the day of the trough before each wave, and NaN after the last."""
        smooth = _weekly_mean(self.incidence)
        smooth = np.maximum(smooth, FAINT * smooth.max(axis=0))
        # By run: whether it is rising, its highest or lowest mean since it last turned, and the day of the lowest.
        rising, extreme, trough = np.ones(self.runs, bool), smooth[0].copy(), np.zeros(self.runs)
        # A run that is not flat is taken to begin in a wave, until that turns out never to rise.
        count = (np.ptp(smooth, axis=0) > 1e-6 * smooth[0]).astype(int)
        starts = [np.where(count, 0, np.nan), np.full(self.runs, np.nan)]

        def never_rose() -> Mask:
            return rising & (count == 1) & (starts[0] == 0) & (extreme == smooth[0])

        for day, today in enumerate(smooth):
            turned = np.flatnonzero(np.where(rising, today * SWING < extreme, today > extreme * SWING))
            if turned.size:
                # Cases that only fall from day 0 are the end of a wave that the run does not hold.
                count[turned[never_rose()[turned]]] = 0
                risen = turned[~rising[turned]]
                for number in np.unique(count[risen]):
                    chosen = risen[count[risen] == number]
                    starts[number][chosen] = trough[chosen]
                    if number == len(starts) - 1:
                        starts.append(np.full(self.runs, np.nan))
                count[risen] += 1
                rising[turned], extreme[turned] = ~rising[turned], today[turned]
            trough[today <= extreme] = day
            extreme = np.where(rising, np.maximum(extreme, today), np.minimum(extreme, today))
        count[never_rose()] = 0
        table = np.column_stack(starts)
        return np.where(np.arange(table.shape[1]) < count[:, None], table, np.nan)

    def measure(self, name: str, wave: int) -> Floats:
        """One of WAVE_MEASURES for the wave of that number, from 1. NaN where a run has no such wave."""
        if wave >= self.starts.shape[1]:
            return np.full(self.runs, np.nan)
        first, end = self._window(wave)
        if name in ("start_day", "end_day"):
            value = first if name == "start_day" else end - 1
        elif name in ("peak", "peak_day"):
            value = self._peak(wave)[1 if name == "peak_day" else 0]
        elif name == "size":
            value = reduced("total", self.incidence, first, end)[0]
        else:
            value = self._norm(*name.split("_"), wave=wave)
        return np.where(np.isnan(first), np.nan, value)

    def _window(self, wave: int) -> tuple[Floats, Floats]:
        """By run, the wave's first day and the day after its last."""
        return self.starts[:, wave - 1], np.nan_to_num(self.starts[:, wave], nan=self.days)

    def _peak(self, wave: int) -> Floats:
        """Shape (2, runs): the wave's highest daily incidence, and the day of that."""
        if wave not in self._peaks:
            self._peaks[wave] = reduced("peak", self.incidence, *self._window(wave))
        return self._peaks[wave]

    def _norm(self, side: str, norm: str, *, wave: int) -> Floats:
        """The L1, L2 or maximum norm of R(t) - 1 on one side of 0, between the last wave's peak and this one's."""
        if self.rt is None:
            return np.full(self.runs, np.nan)
        first = self._peak(wave - 1)[1][:, None] + 1 if wave > 1 else 0
        days = np.arange(self.days)
        excess = np.maximum(self.rt - 1 if side == "above" else 1 - self.rt, 0)
        excess = np.where((first <= days) & (days < self._peak(wave)[1][:, None]), excess, 0)
        if norm == "max":
            return excess.max(axis=1)
        return excess.sum(axis=1) if norm == "l1" else np.sqrt(np.einsum("ij,ij->i", excess, excess))


def wave_tables(runs: Sequence[tuple[Model, Table]]) -> Iterator[Table]:
    """The rows of waves.csv for each run in turn, from its model and its daily table."""
    for (days, _), neighbours in groupby(runs, lambda run: (run[0].days, "Rt" in run[1])):
        while batch := list(islice(neighbours, max(_DAYS_A_BATCH // days, 1))):
            yield from _tables_of_alike(batch)


def _tables_of_alike(runs: Sequence[tuple[Model, Table]]) -> Iterator[Table]:
    """For runs of one length, of which all or none have `Rt`."""
    rt = np.array([daily["Rt"] for _, daily in runs]) if "Rt" in runs[0][1] else None
    waves = Waves(np.array([_incidence(*run) for run in runs]), rt)
    counts = np.count_nonzero(~np.isnan(waves.starts), axis=1)
    measured = {name: [waves.measure(name, wave + 1) for wave in range(counts.max())] for name in WAVE_MEASURES}
    for index, ((model, _), count) in enumerate(zip(runs, counts, strict=True)):
        table: Table = {"wave": np.arange(1, count + 1)}
        table |= {name: np.array([wave[index] for wave in values[:count]]) for name, values in measured.items()}
        for name in ("start", "peak", "end") if model.start else ():
            table[f"{name}_date"] = model.dates(table[f"{name}_day"].astype(int))
        yield table


def _incidence(model: Model, daily: Table) -> Floats:
    column = wave_column(model.definition)
    return np.nan_to_num(daily[column], posinf=0) if column else np.zeros(model.days)


def _weekly_mean(incidence: Floats) -> Floats:
    """The 7-day moving average, with shape (days, runs). Each week is centred on its day, as far as the run allows."""
    rows = np.ascontiguousarray(incidence.T)
    width = min(7, len(rows))
    means = sum(rows[offset : len(rows) - width + 1 + offset] for offset in range(width)) / width
    return np.pad(means, ((width // 2, (width - 1) // 2), (0, 0)), mode="edge")
