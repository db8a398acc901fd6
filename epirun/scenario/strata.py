"""The groups of a scenario, and the values and masks that refer to them."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from epirun.errors import InputError, Problem, suggest
from epirun.expressions.tree import number
from epirun.model.definition import ByGroup, Mask, Strata, Value, Written
from epirun.scenario.document import Entries, Text, listed
from epirun.scenario.fields import Section
from epirun.scenario.sections import values as value_sections
from epirun.scenario.sections.strata import is_file
from epirun.scenario.validation import validated

if TYPE_CHECKING:
    from epirun.data.groups import GroupFile
    from epirun.scenario.variant import Variant

MOST_GROUPS = 200_000


class _Leaf(Section):
    value: value_sections.Value | None = None


class Groups:
    def __init__(self, variant: "Variant"):
        self.variant = variant
        written = variant.document.get("strata", {})
        self.strata = Strata({str(name): self._labels(name, labels) for name, labels in written.items()})
        if self.strata.size > MOST_GROUPS:
            message = f"There are {self.strata.size:,} groups, and the limit is {MOST_GROUPS:,}."
            raise InputError(message, variant.place("strata"), "Use fewer labels.")

    def file(self, written: Entries) -> "GroupFile":
        from epirun.data.grid import read_grid
        from epirun.data.groups import GroupFile

        return GroupFile(read_grid(self.variant.locate(written), written.get("sheet")))

    def _labels(self, name: Text, written: Any) -> tuple[str, ...]:
        labels = self.file(written).labels(written.get("column", name)) if is_file(written) else written
        taken = ("variant", "day", "date", "Rt", "R_eff", "")
        model = self.variant.model_document
        if name in (*taken, *model.get("compartments", []), *model.get("outputs", {})):
            raise InputError(f"The dimension '{name}' has the name of another column.", name.place, "Rename it.")
        seen: set[str] = set()
        for label in labels or [""]:
            if label in seen or not label.strip():
                fault = f"the label '{label}' twice" if label.strip() else "an empty label"
                raise InputError(f"'{name}' has {fault}.", getattr(label, "place", name.place), "Remove it.")
            seen.add(label)
        return tuple(map(str, labels))

    def dimension(self, name: Text) -> tuple[str, ...]:
        if name not in self.strata.labels:
            remedy = suggest(name, self.strata.labels) if self.strata.labels else "Add it under `strata`."
            raise InputError(f"'{name}' is not a dimension of the strata.", name.place, remedy)
        return self.strata.labels[name]

    def position(self, dimension: Text, label: Text) -> int:
        labels = self.dimension(dimension)
        if label not in labels:
            raise InputError(f"'{label}' is not a group of '{dimension}'.", label.place, suggest(label, labels))
        return labels.index(label)

    def by_group(self, written: Entries, read: Callable[[Any], Value], is_people: bool) -> ByGroup:
        """Only numbers of people can be summed into bands, or split."""
        by = listed(written["by"])
        values = self._values(written, read, is_people)
        if "split" in written:
            if not is_people:
                message = "`split` shares out people, and this is not a population or an initial count."
                raise InputError(message, written.key("split").place, "Remove it.")
            weights = np.array(_numbers(self._values(written["split"], read, True), written))
            if weights.min() < 0 or not weights.any():
                raise InputError("The weights of `split` are negative or all 0.", written.place, "Correct them.")
            values = np.outer(_numbers(values, written), weights / weights.sum()).ravel().tolist()
            by = by + listed(written["split"]["by"])
        if len(set(by)) < len(by):
            raise InputError("A dimension is named twice.", by[-1].place, "Name each once.")
        return ByGroup(tuple(map(str, by)), tuple(values), written.place)

    def _values(self, written: Entries, read: Callable[[Any], Value], is_people: bool) -> list[float | Value]:
        by, source = listed(written["by"]), written["values"]
        labels = [self.dimension(name) for name in by]
        found: dict[tuple[int, ...], float | Value] = {}
        if is_file(source):
            found = {
                group: float(value)
                for group, value in np.ndenumerate(self._read(source, by, is_people))
                if not math.isnan(value)
            }
        else:
            for group, leaf in self._leaves(source, by, ()):
                value = read(leaf)
                found[group] = value.node.data if isinstance(value, Written) and value.node.op == "number" else value
        default = read(written["default"]) if "default" in written else None
        values = []
        for group in itertools.product(*map(range, map(len, labels))):
            if (chosen := found.get(group, default)) is None:
                name = ", ".join(each[index] for each, index in zip(labels, group, strict=True))
                remedy = "Add it, or give a `default` beside `values`."
                raise InputError(f"There is no value for the group '{name}'.", written.key("values").place, remedy)
            values.append(chosen)
        return values

    def _read(self, source: Entries, by: list[Text], is_people: bool) -> Any:
        from epirun.data.groups import Dimension, band

        bands = source.get("bands", {})
        known = [label for name in by for label in self.dimension(name)]
        for label, ages in bands.items():
            if not is_people:
                raise InputError("Only numbers of people can be summed into `bands`.", label.place, "Remove it.")
            if label not in known:
                raise InputError(f"'{label}' is not a group.", label.place, suggest(label, known))
            if band(ages) is None:
                raise InputError(f"'{ages}' is not a band of ages.", ages.place, "Write it like 0-19 or 65+.")
        where = {name: listed(values) for name, values in source.get("where", {}).items()}
        dimensions = [Dimension(name, self.dimension(name)) for name in by]
        return self.file(source).values(dimensions, source.get("column"), where, bands if is_people else None)

    def _leaves(self, source: Entries, by: list[Text], above: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], Any]]:
        for label, inner in source.items():
            group = (*above, self.position(by[0], label))
            if len(by) > 1 and not isinstance(inner, Entries):
                message = f"'{label}' needs a value for each group of '{by[1]}'."
                raise InputError(message, label.place, "Nest them in the order of `by`.")
            if len(by) > 1:
                yield from self._leaves(inner, by[1:], group)
                continue
            problems: list[Problem] = []
            if not isinstance(inner, Text):
                validated(_Leaf, Entries.at(label.place, {Text("value", label.place): inner}), problems)
            if problems:
                raise InputError(problems)
            yield group, inner

    def selection(self, section: Entries) -> tuple[Mask | None, tuple[str, NDArray[np.intp]] | None]:
        """The groups that `where` and `priority` choose; and the dimension of `priority`, with its labels' turns."""
        mask, priority = None, None
        for key in ("where", "priority"):
            for dimension, labels in (section.get(key) or {}).items():
                positions = [self.position(dimension, label) for label in listed(labels)]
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
            raise InputError("`where` and `priority` have no group in common.", section.place, "Correct one.")
        return mask, priority


def _numbers(values: list[float | Value], written: Entries) -> list[float]:
    nodes = [number(value) if isinstance(value, float) else getattr(value, "node", None) for value in values]
    if any(node is None or node.op != "number" for node in nodes):
        raise InputError("With `split`, every value must be a plain number.", written.place, "Write them out.")
    return [node.data for node in nodes if node]
