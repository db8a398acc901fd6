"""The keys that say how something is named in plots, sentences and reports."""

from epirun.scenario.fields import Label, Section


class LabelledSection(Section):
    """An output, metric or parameter, which may have a label and a unit."""

    label: Label | None = None
    """Its name in plots, sentences and the report. Tables keep the name that it is listed under."""
    unit: Label | None = None
    """The unit that follows its values, such as beds or %. For a count, that of what is counted."""
