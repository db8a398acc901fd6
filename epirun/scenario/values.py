"""Parameters, initial counts and populations as the model takes them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from epirun.errors import InputError
from epirun.expressions.tree import ONE
from epirun.model.definition import DailyValues, Schedule, Value, Written
from epirun.scenario.document import Text
from epirun.scenario.formulas import Formulas
from epirun.scenario.strata import Groups

if TYPE_CHECKING:
    from epirun.scenario.variant import Variant


class Values:
    def __init__(self, variant: "Variant", formulas: Formulas, groups: Groups):
        self.variant, self.formulas, self.groups = variant, formulas, groups

    def read(self, written: Any, is_people: bool = False) -> Value:
        if isinstance(written, Text):
            return self.formulas.expression(written)
        try:
            if "by" in written:
                return self.groups.by_group(written, self.read, is_people)
            if written.get("series") is not None:
                return self._daily(written["series"])
        except InputError as error:
            self.formulas.problems += error.problems
            return Written(ONE, "1", written.place)
        kind: Any = "steps" if written.get("steps") else "linear"
        points = [tuple(map(self.formulas.expression, point)) for point in written[kind].items()]
        return Schedule(kind, tuple((day, value) for day, value in points), written.place)

    def _daily(self, name: Text) -> DailyValues:
        """A level holds until the next one, and beyond the ends. A count is 0 where none is known."""
        from epirun.scenario.observations import load_series

        variant = self.variant
        series = load_series(variant, name, variant.warn, name.place)
        is_level = series.kind == "level"
        series = series if is_level else series.daily(variant.warn)
        known = ~np.isnan(series.values)
        days, values = series.days[known], series.values[known]
        # The level of a named month holds through that month, and not from its end.
        ends, days = (days, series.first_days(days)) if series.months else (days + series.span - 1, days)
        wanted = variant.day_zero(series) + np.arange((variant.spec.days or 1) + 1)
        if not len(days) or days[0] >= wanted[-1] or (ends if series.months else days)[-1] < wanted[0]:
            span = f"{series.label(wanted[0])} to {series.label(wanted[-2])}"
            raise InputError(f"The series '{name}' has no value from {span}.", name.place, "Check `start`.")
        latest = np.maximum(np.searchsorted(days, wanted, side="right") - 1, 0)
        covered = (days[latest] <= wanted) & (wanted <= ends[latest])
        if not covered[:-1].all():
            filled = "the last known value holds, or before it the first" if is_level else "it is taken as 0"
            variant.warn(f"The series '{name}' has no value on {series.listing(wanted[:-1][~covered[:-1]])}: {filled}.")
        return DailyValues(values[latest] * (covered | is_level), f"the series {name}", name.place)
