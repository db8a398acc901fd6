"""What a number stands for, so that plots, sentences and the report name it alike."""

import datetime
import re
from dataclasses import dataclass, replace

_SAYS_DAILY = re.compile(r"\bdaily\b|(\b(a|per) |/ ?)day\b(?! \w)", re.IGNORECASE)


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
        return f"{self.unit} a {self.per}".lstrip() if self.per else self.unit

    @property
    def names_its_unit(self) -> bool:
        """Whether the label has the unit among its words, so that it need not be said again."""
        return f" {self.unit} ".casefold() in f" {self.label} ".casefold()

    @property
    def heading(self) -> str:
        """The title with those of its units that it does not name, for an axis or a column."""
        if self.unit and not self.names_its_unit:
            return f"{self.title} ({self.units})"
        is_said = not self.per or (self.per == "day" and _SAYS_DAILY.search(self.label))
        return self.title if is_said else f"{self.title} a {self.per}"

    def per_day(self) -> "Quantity":
        """This as a daily count. Its unit becomes that of what is counted, even if it was written as a rate."""
        return replace(self, unit=_not_daily(self.unit), per="day")

    def summed(self, interval: str = "") -> "Quantity":
        """A daily count summed by "week" or another interval, or else in all. Its label must not then call it daily."""
        label = self.label if interval == "day" else _not_daily(self.label) or self.label
        return replace(self, label=label, unit=_not_daily(self.unit), per=interval)

    def date(self, value: float) -> datetime.date | None:
        """The date nearest to a value, if it is a day of a run that has a start."""
        if not (self.is_day and self.start):
            return None
        try:
            return self.start + datetime.timedelta(round(value))
        except (OverflowError, ValueError):
            return None


def _not_daily(text: str) -> str:
    return " ".join(_SAYS_DAILY.sub("", text).split())
