"""Which series of a variant are nowcast, and a nowcast of one from what was known on a day."""

from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.nowcast.max_delay import choose_max_delay, longest_seen_delay
from epirun.analysis.nowcast.model import nowcast
from epirun.data.messages import counted, setting
from epirun.errors import InputError, Place, suggest
from epirun.observation.completion import Completion
from epirun.observation.series import Series, Warn
from epirun.observation.vintages import Vintages
from epirun.scenario.sections.nowcast import LONGEST_DELAY, NowcastSection
from epirun.scenario.series import load_reading, series_section
from epirun.scenario.variant import Variant

# A larger share of reports beyond `max_delay` draws a warning.
_FEW_LATE = 0.05


@dataclass(frozen=True)
class NowcastSource:
    """A series with the history of its reports. `today` is the present, and `max_delay` is in days if it was set."""

    vintages: Vintages
    today: int
    max_delay: int | None

    def known_on(self, day: int) -> Series:
        """The series as it stood on a day, or an InputError if nothing was known."""
        known, latest = self.vintages.known_on(day), self.vintages.latest
        if not len(known.known().days):
            first = max(int(self.vintages.published[0]), int(latest.days[0]))
            message = f"Nothing of '{latest.name}' was known on {latest.label(day)}."
            remedy = f"Its reports begin on {latest.label(first)}, so choose dates from then on."
            raise InputError(message, latest.place, remedy)
        return known

    def complete(self, day: int, warn: Warn) -> Completion:
        """The nowcast from what was known on a day."""
        known = self.known_on(day)
        known = known.between(None, int(known.known().days[-1]))
        step, whole = known.span, self.vintages.triangle(day, self.max_delay or LONGEST_DELAY)
        if not (seen := longest_seen_delay(whole)):
            raise InputError(
                f"There is too little history to learn the reporting delay of '{known.name}' by {known.label(day)}.",
                known.place,
                "Add earlier reports. Or do without `reported`, and leave out the last days with `incomplete`.",
            )
        delay = -(-self.max_delay // step) if self.max_delay else choose_max_delay(whole)
        if seen < delay or (seen < 2 * delay and not self.max_delay):
            warn(
                f"The reports of '{known.name}' can show delays of up to {counted(seen * step, 'day')} only. "
                "If some take longer, the nowcast is too low."
            )
        if self.max_delay and (late := self.vintages.late_share(day, self.max_delay)) > _FEW_LATE:
            warn(
                f"{late:.0%} of the reports of '{known.name}' came after more than {counted(self.max_delay, 'day')}. "
                "The nowcast leaves such reports out, so it is too low. Raise `max_delay`, or remove it."
            )
        triangle = replace(whole, totals=whole.totals[:, : delay + 1] / known.scale)
        found, open_dates = nowcast(triangle), triangle.open_dates
        to_come = (found.draws - np.nan_to_num(triangle.present[len(triangle.totals) - open_dates :])) * known.scale
        columns = open_dates - 1 - (known.days[-1] - known.days + step // 2) // step
        columns = columns[columns >= 0]
        return Completion(known, day, to_come[:, columns], found.reported_share[columns], found.delay_cdf)


def nowcast_section(variant: Variant) -> NowcastSection:
    """The variant's section, or the defaults."""
    section = variant.spec.nowcast
    return section if isinstance(section, NowcastSection) else NowcastSection.model_validate({})


def nowcast_source(variant: Variant, name: str, used_at: Place | None, is_asked: bool = False) -> NowcastSource | None:
    """The history of a series that is to be nowcast: one with report dates, or with snapshots if `nowcast` asks."""
    reading, section = load_reading(variant, name, variant.warn, used_at), nowcast_section(variant)
    if section.cases is not None and section.cases not in (declared := variant.spec.data or {}):
        message = f"There is no series '{section.cases}' under `data`."
        raise InputError(message, section.place("cases"), suggest(section.cases, declared))
    is_asked |= bool(variant.spec.nowcast) and section.cases in (None, name)
    if variant.spec.nowcast is False or not (reading.report_dates or (reading.snapshots and is_asked)):
        if section.cases == name:
            remedy = f"Name their column with {setting('reported', 'COLUMN')}, or that of snapshots with `as_of`."
            raise InputError(f"'{name}' has no report dates to nowcast from.", section.place("cases"), remedy)
        return None
    series = reading.series
    _check(variant, series)
    vintages = reading.vintages
    assert vintages is not None
    through = series.day_of(section.through, variant.place("nowcast", "through"))
    today = vintages.today if through is None else min(through, vintages.today)
    return NowcastSource(vintages, today, section.max_delay if is_asked else None)


def _check(variant: Variant, series: Series) -> None:
    if series_section(variant, series.name).incomplete is not None:
        place, remedy = variant.place("data", series.name, "incomplete"), "Remove it, or set `nowcast: false`."
        raise InputError(f"'{series.name}' is nowcast, so `incomplete` has no effect.", place, remedy)
    if series.kind == "level" or series.span not in (1, 7):
        fault = "is a level" if series.kind == "level" else f"has one value every {series.interval}"
        message = f"'{series.name}' {fault}, and a nowcast needs daily or weekly counts."
        raise InputError(message, series.place, "Set `nowcast: false` to use it as it stands.")
