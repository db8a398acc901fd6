"""The key that gives a model memory."""

from epirun.scenario.fields import Formula, Section


class FractionalSection(Section):
    """Caputo derivatives in place of ordinary ones, with the day as the unit of time."""

    order: Formula
    """Above 0, and at most 1, which is the ordinary model. Name a parameter here to sweep or fit it."""
