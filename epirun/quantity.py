"""What a number stands for, so that plots, sentences and the report name it alike."""

import datetime
import re
from dataclasses import dataclass, replace

_SAYS_DAILY = re.compile(r"\bdaily\b|(\b(a|per) |/ ?)day\b", re.IGNORECASE)


@dataclass(frozen=True)
class Quantity:
    """An output, metric or parameter as a reader sees it."""

    # As it stands within a sentence.
    label: str
    unit: str = ""
    # The interval of a count: "day", "week" or "month".
    per: str = ""
    # Whether the label is a bare name such as `c0`, whose case must not change.
    is_symbol: bool = False
    # Whether its values are days of the run, which are shown as dates where there is a `start`.
    is_day: bool = False
    start: datetime.date | None = None

    @property
    def title(self) -> str:
        """The label as it begins a line."""
        is_word = self.label.partition(" ")[0].islower() and not self.is_symbol
        return self.label[0].upper() + self.label[1:] if is_word else self.label

    @property
    def units(self) -> str:
        """What follows a value, as in "beds" or "doses a day"."""
        if not self.per or (self.per == "day" and _SAYS_DAILY.search(self.unit)):
            return self.unit
        return f"{self.unit} a {self.per}".lstrip()

    @property
    def heading(self) -> str:
        """The title with those of its units that it does not name, for an axis or a column."""
        if self.unit and f" {self.unit} ".casefold() not in f" {self.label} ".casefold():
            return f"{self.title} ({self.units})"
        is_said = not self.per or (self.per == "day" and _SAYS_DAILY.search(f"{self.label} {self.unit}"))
        return self.title if is_said else f"{self.title} a {self.per}"

    def summed_by(self, interval: str) -> "Quantity":
        """The count in each "week" or other interval, which its label and unit must then not call daily."""
        if interval == "day":
            return replace(self, per=interval)
        label, unit = (" ".join(_SAYS_DAILY.sub("", text).split()) for text in (self.label, self.unit))
        return replace(self, label=label or self.label, unit=unit, per=interval)

    def date(self, value: float) -> datetime.date | None:
        """The date nearest to a value, if it is a day of a run that has a start."""
        if not (self.is_day and self.start):
            return None
        try:
            return self.start + datetime.timedelta(round(value))
        except (OverflowError, ValueError):
            return None
