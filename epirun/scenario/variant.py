"""One variant of a scenario, with every layer merged and checked."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from epirun.errors import InputError, Place, Problem
from epirun.observation.series import EPOCH, Series
from epirun.scenario.document import Entries, Text, from_python, place_in
from epirun.scenario.inherited import Inherited
from epirun.scenario.labels import LABEL_KEYS, valued
from epirun.scenario.log import VariantLog
from epirun.scenario.merging import merged, with_file
from epirun.scenario.model_files import ModelKeys
from epirun.scenario.names import effective_names, mapping_at, reached
from epirun.scenario.sections.values import LabelledValueSection, LocatedPopulationSection, Value
from epirun.scenario.source import VariantSource
from epirun.scenario.spec import Spec

Given = TypeVar("Given")
# Between a location and the name of the variant that is repeated for it.
LOCATION_MARK = "/"


@dataclass(frozen=True, eq=False)
class Variant:
    """A name and its checked keys. `scenario.model.building.model_of` gives its model."""

    name: str
    spec: Spec
    source: VariantSource
    log: VariantLog = field(default_factory=VariantLog)
    # Those given a value by `--set`.
    set_names: frozenset[str] = frozenset()
    # Its value in the column of `for_each`.
    location: str = ""

    @property
    def local_name(self) -> str:
        """Its name among the variants of its location."""
        return self.name.removeprefix(self.location + LOCATION_MARK) if self.location else self.name

    @classmethod
    def checked(
        cls, name: str, document: Entries, own: Entries, inherited: Inherited, problems: list[Problem]
    ) -> "Variant":
        """The variant of a merged document, without the parts whose faults go to `problems`."""
        found = inherited.validated(document, problems)
        return cls(str(name), found.spec, VariantSource(found.document, own, found.removed, inherited))

    def changed(self, changes: Mapping[str, Any], set_names: Collection[str] = ()) -> "Variant":
        """This variant with one more layer of scenario keys, and an empty log."""
        source, problems = self.source, list[Problem]()
        document = merged(source.document, from_python(changes, self.place()), problems)
        variant = Variant.checked(self.name, document, source.own, source.inherited, problems)
        if problems:
            raise InputError(problems)
        return replace(variant, set_names=frozenset(set_names), location=self.location)

    def with_draws(self, file: Path, variant: str) -> "Variant":
        """This variant with the draws that a file has of that one, and with any distributions of its own."""
        section = from_python({"file": file, "variant": variant}, self.place())
        return self.changed({"draws": with_file(self.source.document.get("draws"), section)}, self.set_names)

    def place(self, *keys: str | int) -> Place:
        """Where the value at `keys` was written, or else the nearest thing that holds it."""
        return place_in(self.source.document, keys)

    def required(self, section: Given | None, key: str, remedy: str) -> Given:
        """The `section` that stands under `key`, or an InputError if there is none."""
        if section is None:
            raise InputError(f"There is no `{key}` section.", self.place(), remedy)
        return section

    def warn(self, warning: str) -> None:
        """Add a warning to the log, unless it is there already."""
        if warning not in self.log.warnings:
            self.log.warnings.append(warning)

    def day_zero(self, series: Series) -> int:
        """The day of the series on which t = 0."""
        if not series.dated:
            return 0
        if self.spec.start is None:
            message = f"The series '{series.name}' has dates, but the scenario has no start."
            raise InputError(message, series.place, "Add `start:` with the date of day 0.")
        return (self.spec.start - EPOCH).days

    @cached_property
    def model_keys(self) -> ModelKeys:
        """The keys of its model, which may be read from a file. Empty where there is no model."""
        if self.spec.model is None:
            return ModelKeys(Entries.at(self.place()))
        return self.source.inherited.model(self.source.document["model"], self.log.files)

    @property
    def population(self) -> Value | None:
        """Its population. It is an InputError if that was to come from its location, and did not."""
        section = self.spec.population
        if not isinstance(section, LocatedPopulationSection):
            return section
        if not self.location:
            remedy = "Add `for_each: COLUMN`, or give the population as a number."
            raise InputError("A population from a column or a file needs `for_each`.", section.place(), remedy)
        message = f"{section.file or f'The column {section.column}'} has no population for '{self.location}'."
        raise InputError(message, section.place(), "Add it there, spelt as in the data.")

    @property
    def parameters(self) -> dict[Text, Value]:
        """The values of the model's parameters, with the variant's laid over them."""
        entries = (*self.model_keys.parameters.items(), *(self.spec.parameters or {}).items())
        values = ((name, entry.value if isinstance(entry, LabelledValueSection) else entry) for name, entry in entries)
        return {name: value for name, value in values if value is not None}

    @property
    def own_names(self) -> set[str]:
        """The parameters, initial counts and population that the variant or `--set` gives a value."""
        own = self.source.own
        names = {*valued(mapping_at(own, "parameters")), *(f"initial.{key}" for key in own.get("initial") or {})}
        return names | own.keys() & {"population"} | self.set_names

    def own_labels(self, parameter: str) -> dict[str, Any]:
        """The label and the unit that the variant itself gives a parameter, as they were typed."""
        entry = mapping_at(mapping_at(self.source.own, "parameters"), parameter)
        return {key: entry[key] for key in LABEL_KEYS if key in entry}

    def absent_interventions(self) -> tuple[str, ...]:
        """Those that this variant lacks, and that another has or had."""
        own = self.spec.interventions or {}
        return tuple(name for name in self.source.inherited.interventions if name not in own)

    def effective_names(self) -> set[str]:
        """The names that reach a result. One that a faulty part mentions may do so too."""
        source = self.source
        names = effective_names(source.document, self.model_keys.document, source.inherited.names_in)
        return names | reached(source.faulty.values(), source.document.get("parameters", {}))

    def changes_epidemic(self, name: str) -> bool:
        """Whether changing the name would change the compartments, and not only what is measured of them."""
        document, model = self.source.document.without("metrics", "fit", "optimise"), self.model_keys.document
        names = effective_names(document, model.without("outputs"), self.source.inherited.names_in)
        return self.can_vary(name) and (name in names or name not in self.parameters)

    def effective_parameters(self) -> list[str]:
        """The parameters that reach a result, in the order in which they were written."""
        effective = self.effective_names()
        return [str(name) for name in self.parameters if name in effective]

    def can_vary(self, name: str) -> bool:
        """Whether `--set`, a sweep or a fit would change this variant by changing the name."""
        if name.startswith("initial."):
            return name.removeprefix("initial.") in self.model_keys.compartments
        return name == "population" or name in self.effective_parameters()


def setting_keys(values: Mapping[Any, Any]) -> dict[str, Any]:
    """The scenario keys that give parameters, `population` and initial counts (initial.E) these values."""
    keys: dict[str, Any] = {}
    for name, value in values.items():
        bare = name.removeprefix("initial.")
        key = Text(bare, name.place) if isinstance(name, Text) else bare
        if name == "population":
            keys[key] = value
        else:
            keys.setdefault("parameters" if bare == name else "initial", {})[key] = value
    return keys
