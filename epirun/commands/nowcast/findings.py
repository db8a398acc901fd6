"""What nowcasts say: their tables, sentences and key numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epirun.commands.nowcast.editions import Edition, VariantNowcast
from epirun.data.messages import counted
from epirun.hubverse import LEVELS
from epirun.quantity import Quantity
from epirun.results import Glossary, KeyNumber, Table, by_variant, stack, table_from_rows
from epirun.writers.omissions import MOST_DESCRIBED, first_of
from epirun.writers.wording import interval_digits, number_text, rounded_text

_LEVELS = {"median": 0.5, "lower": 0.025, "upper": 0.975}
_LABELS = {
    "as_of": "known on",
    "date": "7 days through",
    "observed": "reported so far",
    "median": "expected in the end",
    "max_delay": "longest delay (days)",
}
GLOSSARY = Glossary(
    {name: Quantity(label) for name, label in _LABELS.items()}, intervals={"median": ("lower", "upper")}
)


def by_size(nowcasts: Mapping[str, VariantNowcast]) -> dict[str, VariantNowcast]:
    """The nowcasts from the highest last week down."""
    return dict(sorted(nowcasts.items(), key=lambda item: -item[1].last_week.at(0.5).sum()))


def tables(nowcasts: Mapping[str, VariantNowcast]) -> dict[str, Table]:
    """`nowcast` with every quantile, `summary` of each variant's last seven days, and its `delay`."""
    return {
        "nowcast": by_variant({name: stack(_rows(own, e) for e in own.editions) for name, own in nowcasts.items()}),
        "summary": table_from_rows({"variant": name, **_summary_row(own)} for name, own in nowcasts.items()),
        "delay": by_variant({name: _delay_rows(own) for name, own in nowcasts.items()}),
    }


def _rows(found: VariantNowcast, edition: Edition) -> Table:
    days = np.repeat(edition.days, len(LEVELS))
    return {
        "as_of": found.known.times(np.full(len(days), edition.as_of)),
        "date": found.known.times(days),
        "observed": np.repeat(edition.observed, len(LEVELS)),
        "quantile": np.tile(LEVELS, len(edition.days)),
        "value": edition.quantiles.ravel(),
    }


def _summary_row(found: VariantNowcast) -> dict[str, Any]:
    week = found.last_week
    as_of, date = found.known.times(np.array([week.as_of, found.known.days[-1]]))
    values = {"observed": week.observed, **{name: week.at(level) for name, level in _LEVELS.items()}}
    known = {name: column[0] if len(column) else np.nan for name, column in values.items()}
    return {"as_of": as_of, "date": date, **known, "max_delay": found.max_delay}


def _delay_rows(found: VariantNowcast) -> Table:
    shares = found.delay_cdfs[-1]
    return {"delay": np.arange(len(shares)) * found.known.span, "share_reported": shares}


def findings(nowcasts: Mapping[str, VariantNowcast]) -> list[str]:
    """For the first variants, their last seven days and their delay."""
    names, note = first_of(nowcasts, MOST_DESCRIBED, "variants", "are described here")
    sentences = [
        (f"{name}: " if len(nowcasts) > 1 else "")
        + " ".join(filter(None, (_week(nowcasts[name]), _delay(nowcasts[name]))))
        for name in names
    ]
    return [*sentences, f"{note} The tables have them all."] if note else sentences


def _week(found: VariantNowcast) -> str:
    week, label = found.last_week, found.known.label
    if found.is_complete:
        return (
            f"Nothing is still to come: the dates end on {label(found.known.days[-1])}, and the reports run through "
            f"{label(week.as_of)}. To replay past days, set `nowcast.from` (--dates)."
        )
    if not len(week.days):
        return ""
    median, lower, upper = _rounded(week)
    return (
        f"By {label(week.as_of)}, the 7 days through {label(week.days[0])} had a count of "
        f"{number_text(week.observed[0])}. Expect about {median} in the end (95% interval {lower} to {upper})."
    )


def _rounded(week: Edition) -> list[str]:
    """The median and the interval, in as many digits as it takes to tell its ends apart."""
    median, lower, upper = (week.at(level)[0] for level in _LEVELS.values())
    digits = interval_digits(lower, upper) if lower < upper else 9
    return [rounded_text(value, digits) for value in (median, lower, upper)]


def _delay(found: VariantNowcast) -> str:
    end = f"a count is taken as complete after {counted(found.max_delay, 'day')}."
    if found.delay_cdfs[-1].max() > 1.02:
        return f"Counts are often revised downwards, and {end}"
    first = "with the first edition" if found.known.span > 1 else "on the same day"
    half, most = (f"within {counted(d, 'day')}" if (d := found.delay_of(share)) else first for share in (0.5, 0.9))
    shares = f"90% of the reports come {most}" if half == most else f"Half of the reports come {half} and 90% {most}"
    return f"{shares}, and {end}"


def key_numbers(nowcasts: Mapping[str, VariantNowcast]) -> list[KeyNumber]:
    """A lone variant's last seven days; or for several, the share of theirs that has been reported."""
    weeks = [found.last_week for found in nowcasts.values() if len(found.last_week.days) and not found.is_complete]
    if not weeks or not (expected := sum(week.at(0.5)[0] for week in weeks)):
        return []
    observed = sum(week.observed[0] for week in weeks)
    if len(nowcasts) > 1:
        detail = f"of the nowcasts' medians, summed over {len(weeks):,} variants"
        return [KeyNumber("Last 7 days, reported so far", f"{observed / expected:.0%}", detail)]
    (found,) = nowcasts.values()
    median, lower, upper = _rounded(weeks[0])
    detail = f"95% interval {lower} to {upper}; {number_text(observed)} reported so far"
    return [KeyNumber(f"Nowcast of the 7 days through {found.known.label(weeks[0].days[0])}", median, detail)]
