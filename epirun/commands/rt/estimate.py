"""The estimate that every method returns, and the checks and wording that they share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epirun.data.oddities import dump_excess
from epirun.errors import InputError
from epirun.observation.series import Days, Series, Warn
from epirun.results import Floats, Mask

# Cori et al.'s count for a posterior sd of under 30% of R. A whole series with fewer supports no estimate.
FEWEST_CASES = 12
# A dump of this share of the cases behind an estimate can put it on the wrong side of 1.
DECISIVE_DUMP = 0.15
# Among daily counts of this mean, a zero is a day without a report.
SELDOM_ZERO = 20
EMPTY = "Rt is empty, as there is too little data"

METHOD_WORDS = {
    "cori": "Cori's method",
    "renewal": "a renewal model",
    "ratio": "the ratio of case counts",
    "seir": "a daily SEIR fit",
}


@dataclass(frozen=True)
class PredictedDays:
    """Predicted columns on the days after the last one used."""

    days: Days
    columns: dict[str, Floats]


@dataclass(frozen=True)
class RtEstimate:
    """Columns on consecutive days, `Rt` first, with NaN where there is no estimate."""

    method: str
    days: Days
    columns: dict[str, Floats]
    # The daily counts behind it, whose days may begin earlier.
    cases: Series
    # The method and its settings, in a sentence or two.
    description: str
    # Days on which Rt is given but not to be trusted, and the plot's label for them.
    doubtful: Mask | None = None
    doubt: str = ""
    # The model's own cases, and the daily deaths where it used them, on the days of `cases`.
    fitted: Floats | None = None
    deaths: Floats | None = None
    prediction: PredictedDays | None = None
    # Numbers that the method estimated besides R.
    learnt: dict[str, float | list[float]] = field(default_factory=dict)
    # The days that each count covered as it was reported.
    reported_span: int = 1
    is_dated_by_infection: bool = False
    # Whether the file held counts, and not rates or averages.
    is_counted: bool = True
    # The sd of log R behind `probability_above_1`, where that is too rough to give as an interval.
    rough_log_sd: Floats | None = None
    # The daily counts as they were published, if `cases` has a nowcast added or its end cut off.
    published: Series | None = None
    # The lower and upper ends of the 95% interval of the last values of `cases`, if those are nowcast.
    nowcast_band: Floats | None = None
    # The last days of the data that were not used, and whether that was only on suspicion.
    left_out: Days = field(default_factory=lambda: np.zeros(0, np.int64))
    is_suspect: bool = False
    # Whether the last estimate rests on one report that may be a backlog.
    rests_on_dump: bool = False

    @property
    def last_day(self) -> int:
        """The last day of the data, used or not."""
        return int(self.cases.days[-1]) + len(self.left_out)

    @property
    def has_interval(self) -> bool:
        """Whether any day has a 95% interval."""
        return "lower" in self.columns and not np.isnan(self.columns["lower"]).all()

    @property
    def times(self) -> NDArray[Any]:
        """`days` as dates, if the cases have them."""
        return self.cases.times(self.days)

    @property
    def latest(self) -> int | None:
        """The row of the last sound value, if there is one."""
        rows = np.flatnonzero(self.sound)
        return int(rows[-1]) if len(rows) else None

    @property
    def sound(self) -> Mask:
        """The days that have an Rt which is not doubtful."""
        given = ~np.isnan(self.columns["Rt"])
        return given if self.doubtful is None else given & ~self.doubtful


def require_days(daily: Series, needed: int, purpose: str) -> None:
    """Refuse a series of fewer than `needed` days. `purpose` names what needs them."""
    if len(daily.days) < needed:
        raise InputError(
            f"There is too little data: '{daily.name}' covers {len(daily.days)} days, and {purpose} needs {needed}.",
            daily.place,
            "Use a longer period.",
        )


def refuse_negatives(daily: Series, method: str) -> None:
    """Refuse negative counts, which the named method cannot use."""
    if (negative := daily.values < 0).any():
        raise InputError(
            f"'{daily.name}' has a negative count on {daily.listing(daily.days[negative])}, "
            f"which the method {method} cannot use.",
            daily.place,
            "Remove `negatives: keep`, so that the earlier days are lowered instead.",
        )


def too_few_cases(name: str, total: float, warn: Warn) -> bool:
    """Whether the total is too small for any estimate, with a warning if so."""
    if total < FEWEST_CASES:
        warn(f"{EMPTY}: '{name}' has {total:,.0f} cases in all, and an estimate needs {FEWEST_CASES}.")
    return total < FEWEST_CASES


def trailing_zeros(values: Floats) -> int:
    """How many zeros the values end in."""
    return len(values) - 1 - int(np.flatnonzero(values != 0).max(initial=-1))


def has_recent_dump(daily: Series, unit: float, window: int, lag: int, warn: Warn) -> bool:
    """Whether a backlog distorts the last `window` days or the `lag` before them, with a warning if so.

    One case adds `unit` to the values.
    """
    days = window + lag
    counts = np.nan_to_num(daily.values[-days - 7 :]) / unit
    excess, remedy = dump_excess(counts)[-days:], "The method renewal allows for that."
    if excess.sum() > DECISIVE_DUMP * counts[-days:].sum() > 0:
        dates = daily.listing(daily.days[-len(excess) :][excess > 0])
        warn(f"The count of '{daily.name}' on {dates} may be a backlog, which would make the last Rt wrong. {remedy}")
        return True
    # Where zeros stand for no report, the window holds the cases of more days or of fewer.
    least_mean = min(counts[-window:].mean(), counts[:-window].sum() / max(len(counts) - window, 1))
    if least_mean >= SELDOM_ZERO and trailing_zeros(counts) != trailing_zeros(counts[:-window]):
        warn(f"'{daily.name}' is reported in uneven batches, which makes the last Rt wrong. {remedy}")
        return True
    return False


def warn_of_sudden_silence(daily: Series, unit: float, warn: Warn) -> None:
    """Warn if the counts end in zeros that follow large ones."""
    zeros = trailing_zeros(daily.values)
    if zeros >= 7 and np.nansum(daily.values[:-zeros][-7:]) >= 7 * SELDOM_ZERO * unit:
        warn(
            f"'{daily.name}' falls from large counts straight to zero after {daily.label(daily.days[-zeros - 1])}. "
            "Check whether its reporting has stopped."
        )


def emptied(columns: dict[str, Floats], sparse: Mask, daily: Series, reason: str, warn: Warn) -> dict[str, Floats]:
    """The columns without the `sparse` days of `daily`, and a warning that names those days."""
    if sparse.any():
        warn(f"Rt is empty on {daily.listing(daily.days[sparse])}, as there is too little data: {reason}.")
    return {name: np.where(sparse, np.nan, column) for name, column in columns.items()}


def mean_and_sd(weights: Floats) -> str:
    """A discretised delay in a few words. Sharing times between whole days adds a little to a gamma's sd."""
    days = np.arange(len(weights))
    mean = weights @ days
    return f"{mean:.3g} days (sd {np.sqrt(weights @ (days - mean) ** 2):.2g})"
