"""The groups of a scenario, and the values and masks that refer to them."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from epirun.errors import InputError, Place, Problem, suggest
from epirun.model.definition import ByGroup, PerCell, Value, Written
from epirun.model.strata import CELL_DIMENSIONS, Strata
from epirun.results import Floats, Indices, Mask
from epirun.scenario.document import Entries, Text
from epirun.scenario.fields import Section
from epirun.scenario.model.space import read_lattice
from epirun.scenario.sections import strata as strata_sections
from epirun.scenario.sections import values as value_sections
from epirun.scenario.sections.space import PerCellSection
from epirun.scenario.sections.strata import ByGroupSection, FileSection, SplitSection, ValuesFileSection
from epirun.scenario.validation import validated
from epirun.scenario.variant import Variant

if TYPE_CHECKING:
    from epirun.data.groups import GroupFile

MOST_GROUPS, MOST_GROUPS_IN_A_CELL = 200_000, 50
# For each dimension, some of its labels.
Choice = Mapping[Text, list[Text]]


class _Leaf(Section):
    """One group's value. How deep it lies depends on `by`, so it is checked only when it is reached."""

    value: value_sections.Value | None = None


class Groups:
    """A variant's strata, against which its labels and values by group are read."""

    def __init__(self, variant: Variant):
        self.variant, self._once = variant, variant.source.inherited.once
        written = variant.spec.strata or {}
        self.strata = Strata({str(name): self._labels(name, labels) for name, labels in written.items()})
        if self.strata.size > MOST_GROUPS:
            message = f"There are {self.strata.size:,} groups, and the limit is {MOST_GROUPS:,}."
            raise InputError(message, variant.place("strata"), "Use fewer labels.")
        if lattice := read_lattice(variant):
            self._check_cells(lattice.columns * lattice.rows)
            self.strata = self.strata.on(lattice)

    def _check_cells(self, cells: int) -> None:
        for name in (name for name in self.variant.spec.strata or {} if name in CELL_DIMENSIONS):
            raise InputError(f"With `space`, '{name}' is a cell's coordinate.", name.place, "Rename the dimension.")
        if self.strata.size > MOST_GROUPS_IN_A_CELL or self.strata.size * cells > MOST_GROUPS:
            message = f"There are {self.strata.size:,} groups in each of {cells:,} cells."
            remedy = f"The limits are {MOST_GROUPS_IN_A_CELL} in a cell, and {MOST_GROUPS:,} in all."
            raise InputError(message, self.variant.place("space"), remedy)

    def file(self, section: FileSection) -> "GroupFile":
        """Open a file of labels, values or a matrix."""
        return _opened(self._located(section), section)

    def _located(self, section: FileSection) -> Path:
        return self.variant.log.locate(section.file, section.url, section.sha256)

    def _labels(self, name: Text, written: list[str] | strata_sections.LabelsFileSection) -> tuple[str, ...]:
        if isinstance(written, list):
            labels = written
        else:
            path, column = self._located(written), name if written.column is None else written.column
            labels = self._once(("column", column), lambda: _opened(path, written).labels(column), written)
        taken = ("variant", "day", "date", "Rt", "R_eff", "")
        model = self.variant.model_keys
        if name in (*taken, *model.compartments, *model.outputs):
            raise InputError(f"The dimension '{name}' has the name of another column.", name.place, "Rename it.")
        return self._once("labels", lambda: _distinct_labels(name, labels), labels)

    def dimension(self, name: Text) -> tuple[str, ...]:
        """The labels of a dimension, which must exist."""
        labels = self.strata.within_cell.labels
        if name not in labels:
            remedy = suggest(name, labels) if labels else "Add it under `strata`."
            if name in self.strata.labels:
                remedy = "For a district, use a parameter such as `district: {per_cell: x < 20}` in an expression."
            raise InputError(f"'{name}' is not a dimension of the strata.", name.place, remedy)
        return labels[name]

    def position(self, dimension: Text, label: Text) -> int:
        """The index of a label in its dimension."""
        labels = self.dimension(dimension)
        positions = self._once("positions", lambda: {known: index for index, known in enumerate(labels)}, labels)
        if label not in positions:
            raise InputError(f"'{label}' is not a group of '{dimension}'.", label.place, suggest(label, labels))
        return positions[label]

    def by_group(self, section: ByGroupSection, read: Callable[[Any], Value], is_people: bool) -> ByGroup:
        """A value for each group. Only numbers of people can be summed into bands, or split."""
        by, place = section.by, section.place()
        values = self._values(section, section.default, read, is_people)
        if section.split:
            shares = self._shares(section, section.split, read, is_people)
            values = np.outer(_numbers(values, place), shares).ravel().tolist()
            by = by + section.split.by
        return ByGroup(_each_once(by), tuple(values), place)

    def split_cells(
        self, cells: PerCell, section: PerCellSection, read: Callable[[Any], Value], is_people: bool
    ) -> ByGroup:
        """Each cell's people, shared out as the section's `split` says."""
        assert section.split
        shares = self._shares(section, section.split, read, is_people).tolist()
        return ByGroup(_each_once(section.split.by), tuple(replace(cells, share=own) for own in shares), cells.place)

    def _shares(self, owner: Section, split: SplitSection, read: Callable[[Any], Value], is_people: bool) -> Floats:
        if not is_people:
            message = "`split` shares out people, and this is not a population or an initial count."
            raise InputError(message, owner.place("split"), "Remove it.")
        weights = np.array(_numbers(self._values(split, None, read, True), owner.place()))
        if weights.min() < 0 or not weights.any():
            raise InputError("The weights of `split` are negative or all 0.", owner.place(), "Correct them.")
        return weights / weights.sum()

    def _values(
        self,
        section: ByGroupSection | SplitSection,
        default: Text | None,
        read: Callable[[Any], Value],
        is_people: bool,
    ) -> list[float | Value]:
        labels = [self.dimension(name) for name in section.by]
        found: dict[tuple[int, ...], float | Value] = {}
        if isinstance(section.values, ValuesFileSection):
            numbers = self._from_file(section.values, section.by, is_people)
            listed = zip(_indices(labels), numbers.ravel().tolist(), strict=True)
            found = {group: value for group, value in listed if not math.isnan(value)}
        else:
            for group, leaf in self._leaves(section.values, section.by, ()):
                found[group] = _folded(read(leaf))
        fallback = None if default is None else read(default)
        values = []
        for group in _indices(labels):
            if (chosen := found.get(group, fallback)) is None:
                name = ", ".join(dimension[index] for dimension, index in zip(labels, group, strict=True))
                remedy = "Add it, or give a `default` beside `values`."
                raise InputError(f"There is no value for the group '{name}'.", section.place("values"), remedy)
            values.append(chosen)
        return values

    def _from_file(self, section: ValuesFileSection, by: list[Text], is_people: bool) -> Floats:
        from epirun.data.groups import Dimension, band

        bands: Mapping[Any, Text] = section.bands or {}
        known = dict.fromkeys(label for name in by for label in self.dimension(name)) if bands else {}
        for label, ages in bands.items():
            if not is_people:
                raise InputError("Only numbers of people can be summed into `bands`.", label.place, "Remove it.")
            if label not in known:
                raise InputError(f"'{label}' is not a group.", label.place, suggest(label, known))
            if band(ages) is None:
                raise InputError(f"'{ages}' is not a band of ages.", ages.place, "Write it like 0-19 or 65+.")
        where: Mapping[Any, list[Text]] = section.where or {}
        dimensions = [Dimension(name, self.dimension(name)) for name in by]
        path = self._located(section)

        def read() -> Floats:
            return _opened(path, section).values(dimensions, section.column, where, bands if is_people else None)

        return self._once(("values", is_people), read, section, *(dimension.labels for dimension in dimensions))

    def _leaves(
        self, source: dict[Text, Any], by: list[Text], above: tuple[int, ...]
    ) -> Iterator[tuple[tuple[int, ...], Any]]:
        for label, inner in source.items():
            if inner is None:
                continue
            group = (*above, self.position(by[0], label))
            if len(by) > 1 and not isinstance(inner, Entries):
                message = f"'{label}' needs a value for each group of '{by[1]}'."
                raise InputError(message, label.place, "Nest them in the order of `by`.")
            if len(by) > 1:
                yield from self._leaves(inner, by[1:], group)
                continue
            problems: list[Problem] = []
            if not isinstance(inner, Text):
                inner = validated(
                    _Leaf, Entries.at(label.place, {Text("value", label.place): inner}), problems
                ).spec.value
            if problems:
                raise InputError(problems)
            yield group, inner

    def selection(
        self, place: Place, where: Choice | None, order: Choice | None = None
    ) -> tuple[Mask | None, tuple[str, Indices] | None]:
        """The groups that `where` and a `priority` order choose; and the order's dimension, with each label's turn."""
        mask, priority = None, None
        for key, choice in (("where", where), ("priority", order)):
            for dimension, labels in (choice or {}).items():
                positions = [self.position(dimension, label) for label in labels]
                if not positions or len(set(positions)) < len(positions):
                    raise InputError(f"`{key}` must list some groups, each once.", dimension.place, "Correct it.")
                chosen = np.isin(self.strata.classes([dimension]), positions)
                mask = chosen if mask is None else mask & chosen
                if key == "priority":
                    if priority:
                        raise InputError("`priority` orders one dimension.", dimension.place, "Use `where` for others.")
                    turns = np.full(len(self.dimension(dimension)), len(positions))
                    turns[positions] = np.arange(len(positions))
                    priority = (str(dimension), turns)
        if mask is not None and not mask.any():
            raise InputError("`where` and `priority` have no group in common.", place, "Correct one.")
        return mask, priority


def _opened(path: Path, section: FileSection) -> "GroupFile":
    from epirun.data.grid import read_grid
    from epirun.data.groups import GroupFile

    return GroupFile(read_grid(path, section.sheet))


def _distinct_labels(name: Text, labels: list[str]) -> tuple[str, ...]:
    seen: set[str] = set()
    for label in labels or [""]:
        if label in seen or not label.strip():
            fault = f"the label '{label}' twice" if label.strip() else "an empty label"
            raise InputError(f"'{name}' has {fault}.", getattr(label, "place", name.place), "Remove it.")
        seen.add(label)
    return tuple(map(str, labels))


def _each_once(dimensions: list[Text]) -> tuple[str, ...]:
    if len(set(dimensions)) < len(dimensions):
        raise InputError("A dimension is named twice.", dimensions[-1].place, "Name each once.")
    return tuple(map(str, dimensions))


def _indices(labels: list[tuple[str, ...]]) -> Iterator[tuple[int, ...]]:
    """The position in each dimension of every combination of labels."""
    return itertools.product(*map(range, map(len, labels)))


def _folded(value: float | Value) -> float | Value:
    """A formula that is just a number, as that number."""
    return value.node.data if isinstance(value, Written) and value.node.op == "number" else value


def _numbers(values: list[float | Value], place: Place) -> list[float]:
    numbers = [value for value in map(_folded, values) if isinstance(value, float)]
    if len(numbers) < len(values):
        raise InputError("With `split`, every value must be a plain number.", place, "Write them out.")
    return numbers
