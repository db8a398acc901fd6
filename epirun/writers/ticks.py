"""Where an axis has its ticks, and what they read."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates, ticker

# The steps between ticks in days, and the span from which months take over.
_DAY_STEPS, _MOST_DAYS = (1, 2, 7, 14, 21, 28), 85
# A day further off than this stands for never, and has no date.
_FAR = 1e6
_MONTH_STEPS = (1, 2, 3, 6, 12)


def tick_text(value: float) -> str:
    """A number with commas in the thousands, and an exponent only if it is large and round."""
    if abs(value) < 1e10:
        return f"{value + 0.0:,.10g}"
    # Close ticks on a large number need all of their digits.
    return short if abs(float(short := f"{value:.3g}") - value) <= 1e-15 * abs(value) else f"{value:,.15g}"


class NumberFormatter(ticker.Formatter):
    """Plain digits. If one of the ticks needs an exponent, all have one."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        """One tick's label."""
        return tick_text(x)

    def format_ticks(self, values: list[float]) -> list[str]:
        """All ticks' labels."""
        texts = [tick_text(value) for value in values]
        if not any("e+" in text for text in texts):
            return texts
        short = [f"{value:.2e}".partition("e") for value in values]
        if not all(np.isclose(float("".join(parts)), v, rtol=1e-12) for parts, v in zip(short, values, strict=True)):
            return [f"{value:,.15g}" for value in values]
        return [f"{float(digits):g}e{int(power)}" if float(digits) else "0" for digits, _, power in short]


class CalendarLocator(ticker.Locator):
    """For an axis of days since `start`: at most `most` ticks, on whole days or on the first of a month."""

    def __init__(self, start: datetime.date, most: int):
        self.origin, self.most = float(dates.date2num(start)), most

    def __call__(self) -> Sequence[float]:
        """The ticks within the axis's view."""
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Any:
        """The ticks from one day through another."""
        if max(abs(vmin), abs(vmax)) > _FAR:
            return ticker.MaxNLocator(self.most).tick_values(vmin, vmax)
        for step in (step for step in _DAY_STEPS if vmax - vmin < min(step * self.most, _MOST_DAYS)):
            return np.arange(np.ceil(vmin / step), np.floor(vmax / step) + 1) * step
        ends = (np.array([vmin, vmax]) + self.origin).astype("datetime64[D]").astype("datetime64[M]").astype(int)
        needed = (vmax - vmin) / 30.4 / self.most
        step = next((step for step in _MONTH_STEPS if step > needed), 12 * int(needed / 12 + 1))
        months = np.arange(ends[0] // step, ends[1] // step + 1) * step
        return months.astype("datetime64[M]").astype("datetime64[D]").astype(float) - self.origin


class CalendarFormatter(ticker.Formatter):
    """Days since `start` as dates. The year stands under the first, and wherever it changes."""

    def __init__(self, start: datetime.date):
        self.start = start

    def __call__(self, x: float, pos: int | None = None) -> str:
        """One tick's label."""
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        """All ticks' labels."""
        low, high = sorted(self.axis.get_view_interval()) if self.axis else (min(values), max(values))
        texts, year = [], None
        for value in values:
            date = (np.datetime64(self.start) + round(value)).item() if max(-low, high, value) <= _FAR else None
            if not isinstance(date, datetime.date):
                texts.append(f"day {tick_text(value)}")
                continue
            texts.append(f"{date.day} {date:%b}" + ("" if date.year == year else f"\n{date.year}"))
            year = date.year if low <= value <= high else year
        return texts
