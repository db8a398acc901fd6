"""With memory, a running total falls where its flow has dropped, and so a day's count can be below 0."""

from collections.abc import Iterator, Mapping

import numpy as np

from epirun.data.messages import counted
from epirun.model.form import Model
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.writers.wording import amount_text, rounded_text

# Reports are drawn about the counts, and cannot follow them below 0.
REPORTS_STOP_AT_ZERO = "Projected reports stop at 0 instead, so they add up to more than the counts do."


def negative_count_warnings(
    model: Model, daily: Mapping[str, Floats], days: range | None = None, effect: str = ""
) -> Iterator[str]:
    """Of each count that is below 0 on any of the `days`, with the `effect` of that on the command's results.

    `daily` has a row from day 0, or one for each draw. Those are judged by their mean, or else by their 95% band.
    """
    days = days or range(model.days)
    for name in (name for name in model.fading_counts if name in daily and daily[name].size):
        rows = np.atleast_2d(daily[name])
        noise, shown = 1e-6 * abs(rows.mean(axis=0)).max(), rows[:, days.start : days.stop]
        lowest = np.quantile(shown, 0.025, axis=0)
        for where, counts in (("", shown.mean(axis=0)), ("At the lower end of its 95% band, ", lowest)):
            if (is_negative := counts < -noise).any():
                first = amount_text(Quantity("day", is_day=True, start=model.start), days[int(is_negative.argmax())])
                yield (
                    f"{where}'{name}' is below 0 on {counted(int(is_negative.sum()), 'day')}, from {first}, "
                    f"by {rounded_text(-counts[is_negative].sum())} in all. "
                    "With a fractional order, past flows fade, so a running total falls once what it counts has "
                    f"dropped. No real count does that, so do not quote those days. {effect}"
                ).rstrip()
                break
