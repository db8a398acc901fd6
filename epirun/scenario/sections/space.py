"""The keys that lay a model out on a line or a grid."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from epirun.scenario.fields import Count, Formula, Name, Number, OneOrMore, Section
from epirun.scenario.sections.strata import FileSection, SplitSection


class SpaceSection(Section):
    """Square cells, in each of which the model runs, and between which people diffuse."""

    cells: OneOrMore[Count]
    """How many cells there are along x and, for a grid, along y."""
    spacing: Annotated[Number, Field(ge=1e-12, le=1_000_000_000)] = 1
    """The side of a cell, in your unit of length."""
    diffusion: dict[Name, Formula] | None = None
    """For each compartment whose people move, its coefficient, in that unit squared a day."""
    maps: OneOrMore[Formula] | None = None
    """The days or dates of maps.csv. By default, five from the first day to the end."""
    arrival: Annotated[Number, Field(gt=0, le=1)] = 0.001
    """The share of a cell's people who must be infected at once for the outbreak to have arrived there."""

    @model_validator(mode="after")
    def _is_line_or_grid(self) -> Self:
        if len(self.cells) not in (1, 2):
            raise ValueError(f"`cells` has {len(self.cells)} numbers. Give one for a line, or two for a grid.")
        return self


class CellsFileSection(FileSection):
    """A number for each cell: a row for each y and a column for each x, or the columns x, y and one of numbers."""

    first_row: Literal["bottom", "top"] | None = None
    """Where on the map the first row of a bare grid lies. By default at the bottom, where y is lowest."""


def _cells_form(written: Any) -> str:
    return "<file>" if isinstance(written, dict) else "<formula>"


class PerCellSection(Section):
    """A value for each cell."""

    per_cell: Annotated[
        Annotated[Formula, Tag("<formula>")] | Annotated[CellsFileSection, Tag("<file>")], Discriminator(_cells_form)
    ]
    """An expression of x and y; a condition, which gives 1 where it holds and 0 elsewhere; or a file."""
    split: SplitSection | None = None
    """For numbers of people: how each cell's are shared out among the groups of `strata`."""
