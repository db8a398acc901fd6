"""The keys that divide a population into groups."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from epirun.scenario.fields import Flag, Formula, Label, Name, Number, OneOrMore, Section
from epirun.scenario.sections.data import Sha256, Url

# Each dimension's chosen labels.
Groups = dict[Name, OneOrMore[Label]]
# A default was written nowhere, so it has no place, and `model_fields_set` tells it from one that was given.
_ONE: Any = "1"


class FileSection(Section):
    """A table in a file."""

    file: Label
    """A CSV, TSV or spreadsheet file, relative to this scenario."""
    url: Url | None = None
    """Where `epirun fetch` downloads the file from. Needs `sha256`."""
    sha256: Sha256 | None = None
    """The file's SHA-256, by which it is checked, and found under $EPIRUN_DATA or in the cache."""
    sheet: Label | None = None
    """The sheet of a workbook, by its name or its number from 1."""

    @model_validator(mode="after")
    def _can_be_checked(self) -> Self:
        if self.url and not self.sha256:
            raise ValueError("A `url` needs a `sha256` to check the download. Add the file's SHA-256.")
        return self


class LabelsFileSection(FileSection):
    """Labels from a column of a file, in the order in which they first appear."""

    column: Label | None = None
    """The column. By default, the one named like the dimension."""


class ValuesFileSection(FileSection):
    """A file with a row for each group: its labels, and a number."""

    column: Label | None = None
    """The column of numbers, where there are several."""
    where: Groups | None = None
    """Keep the rows in which each named column has one of the given values."""
    bands: dict[Name, Label] | None = None
    """For each label, the ages that it holds, such as 0-19 or 65+. Not needed for labels written like that."""


def _is_file(written: Any) -> bool:
    return isinstance(written, dict) and isinstance(written.get("file"), str)


def _file_or(inline: Any, file: Any) -> Any:
    forms = Annotated[inline, Tag("<inline>")] | Annotated[file, Tag("<file>")]
    return Annotated[forms, Discriminator(lambda written: "<file>" if _is_file(written) else "<inline>")]


def _matrix_form(written: Any) -> str:
    return "<file>" if _is_file(written) else "<rows>" if isinstance(written, list) else "<labelled>"


Labels = _file_or(Annotated[list[Label], Field(min_length=1)], LabelsFileSection)
Values = _file_or(dict[Name, Any], ValuesFileSection)
Matrix = Annotated[
    Annotated[dict[Name, dict[Name, Formula]], Tag("<labelled>")]
    | Annotated[list[list[Formula]], Tag("<rows>")]
    | Annotated[FileSection, Tag("<file>")],
    Discriminator(_matrix_form),
]


class SplitSection(Section):
    """Weights by which each number is shared out along further dimensions."""

    by: Annotated[OneOrMore[Label], Field(min_length=1)]
    """The dimension, or a list of them."""
    values: Values  # type: ignore[valid-type]
    """For each label a weight, or a file of them."""


class ByGroupSection(Section):
    """A value for each group."""

    by: Annotated[OneOrMore[Label], Field(min_length=1)]
    """The dimension, or a list of them."""
    values: Values  # type: ignore[valid-type]
    """For each label its value, nested in the order of `by`; or a file of them."""
    default: Formula | None = None
    """The value of the groups that are not listed. Without it, all must be."""
    split: SplitSection | None = None
    """For numbers of people: how each is shared out along further dimensions."""


class LayerSection(Section):
    """The contacts made in one setting."""

    contacts: Matrix
    """For the group being infected (the row), its daily contacts a person with each group."""
    weight: Formula = _ONE
    """A multiplier, on whose parameters an intervention can act."""


class ContactsSection(Section):
    """Who meets whom along one dimension."""

    contacts: Matrix | None = None
    """For the group being infected (the row), its daily contacts a person with each group."""
    layers: Annotated[dict[Name, LayerSection], Field(min_length=1)] | None = None
    """Several named matrices, which add up."""
    coupling: Formula | None = None
    """In place of a matrix: the share of contacts made with everyone alike. The rest stay within the group."""
    normalise: Flag | None = None
    """True scales the matrix at t = 0 to a dominant eigenvalue of 1, so that Rt keeps its meaning."""
    default: Annotated[Number, Field(ge=0)] | None = None
    """The contacts of the pairs that are not listed. Without it, all must be."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.one_of("contacts", "layers", "coupling") == "coupling":
            for key in self.given("normalise", "default"):
                raise ValueError(f"`{key}` is for a matrix, and has no effect on `coupling`. Remove it.")
        elif self.normalise is None:
            raise ValueError(
                "`normalise` is required. Write true to scale the contacts so that Rt keeps its meaning, "
                "or false if transmission is per contact."
            )
        return self


class MovementSection(Section):
    """People changing their label, as by ageing or migration."""

    along: Label
    """The dimension."""
    rates: Matrix
    """From the row's group to the column's, a person a day. Pairs that are not listed have none."""
    compartments: Annotated[OneOrMore[Label], Field(min_length=1)]
    """The compartments whose people move."""
    weight: Formula = _ONE
    """A multiplier, on whose parameters an intervention can act."""


Mixing = Annotated[
    Annotated[Literal["separate", "proportional"], Tag("<word>")] | Annotated[ContactsSection, Tag("<contacts>")],
    Discriminator(lambda written: "<contacts>" if isinstance(written, dict) else "<word>"),
]
