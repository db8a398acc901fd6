"""Parameters, initial counts and populations as the model takes them."""

from typing import Literal

import numpy as np

from epirun.errors import InputError, collected
from epirun.expressions.tree import ONE
from epirun.model.definition import DailyValues, Schedule, Value, Written
from epirun.scenario.document import Text
from epirun.scenario.model.formulas import Formulas
from epirun.scenario.model.space import read_per_cell
from epirun.scenario.model.strata import Groups
from epirun.scenario.sections import values as sections
from epirun.scenario.sections.space import PerCellSection
from epirun.scenario.sections.strata import ByGroupSection


class ValueReader:
    """Reads each form that a value can take: an expression, a schedule, a series, or one for each group or cell."""

    def __init__(self, formulas: Formulas, groups: Groups):
        self.variant, self.formulas, self.groups = groups.variant, formulas, groups

    def read(self, value: sections.Value, is_people: bool = False) -> Value:
        """A faulty value is noted in the formulas' problems, and gives a stand-in."""
        if isinstance(value, Text):
            return self.formulas.expression(value)
        with collected(self.formulas.problems):
            if isinstance(value, ByGroupSection):
                return self.groups.by_group(value, self.read, is_people)
            if isinstance(value, PerCellSection):
                cells = read_per_cell(self.variant, self.formulas, self.groups.strata.lattice, value)
                return self.groups.split_cells(cells, value, self.read, is_people) if value.split else cells
            if value.series is not None:
                return self._daily(value.series)
            kind: Literal["steps", "linear"] = "steps" if value.steps else "linear"
            parse = self.formulas.expression
            points = tuple((parse(day), parse(level)) for day, level in getattr(value, kind).items())
            return Schedule(kind, points, value.place())
        return Written(ONE, "1", value.place())

    def _daily(self, name: Text) -> DailyValues:
        """A series as a parameter. A level holds until the next and beyond the ends. An unknown count is 0."""
        from epirun.scenario.series import load_series

        variant = self.variant
        series = load_series(variant, name, variant.warn, name.place)
        is_level = series.kind == "level"
        series = series if is_level else series.daily(variant.warn)
        known = series.known()
        days, values = known.days, known.values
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
