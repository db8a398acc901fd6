"""The keys that divide a population into groups."""

from typing import Any

from epirun.scenario.fields import Label, OneOrMore, Section

StrataSection = dict[str, list[Label]]
MixingSection = dict[str, Any]
MovementSection = dict[str, Any]
# Each dimension's chosen labels.
Groups = dict[str, OneOrMore[Label]]


class ByGroupSection(Section):
    """A value for each group."""

    by: OneOrMore[Label]
    values: dict[str, Any]
