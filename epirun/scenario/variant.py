"""One variant of a scenario, with every layer merged."""

import math
import os
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

from epirun.data.store import locate
from epirun.errors import InputError, Place, Problem, suggest
from epirun.model.build import build_model
from epirun.model.definition import Definition
from epirun.model.form import Model, scale_input
from epirun.observation.series import EPOCH, Series
from epirun.scenario.definition import read_definition
from epirun.scenario.document import Entries, Text, from_python, place_in, trail
from epirun.scenario.effects import effective_names, no_effect, reached, warn_of_idle_names
from epirun.scenario.inherited import Inherited
from epirun.scenario.merging import merged
from epirun.scenario.spec import Spec

# Under these keys, `file` would be one of the user's own names.
_USER_NAMED = ("parameters", "initial", "disease_free", "where", "set", "multiply", "priority", "strata")


class Variant:
    def __init__(self, name: str, document: Entries, own: Entries, problems: list[Problem], inherited: Inherited):
        """`own` is what the variant itself changes. Faults of form go to `problems`."""
        self._inherited, checked = inherited, inherited.validated(document, problems)
        self.name, self.own, self.spec, self.document = str(name), own, checked.spec, checked.document
        self._removed = checked.removed
        # The files that were read for it, and what was noticed on the way.
        self.inputs: list[Path] = []
        self.warnings: list[str] = []
        self.set_names: set[str] = set()
        self._models: dict[tuple[frozenset[str], frozenset[str]], Model] = {}

    def place(self, *keys: str | int) -> Place:
        """Where the value at `keys` was written, or else the nearest thing that holds it."""
        return place_in(self.document, keys)

    def written(self, *keys: str | int) -> Any:
        """The value at `keys` as it was typed. The index 0 of a single value is that value."""
        return trail(self.document, keys)[-1][1]

    def path(self, *keys: str | int) -> Path:
        """The path at `keys`, taken from the folder of the file that gave it."""
        text: Text = self.written(*keys)
        return text.path

    def locate(self, written: Entries) -> Path:
        """The file of a mapping with `file`: beside the scenario, under $EPIRUN_DATA, or in the cache."""
        file, sha256 = written["file"], written.get("sha256")
        self.inputs.append(locate(file.path, written.get("url"), sha256 and sha256.strip().lower(), file.place))
        return self.inputs[-1]

    @property
    def own_names(self) -> set[str]:
        """The parameters, initial counts and population that the variant or `--set` gives a value."""
        sections = {key: self.own.get(key) or {} for key in ("parameters", "initial")}
        names = {*sections["parameters"], *(f"initial.{key}" for key in sections["initial"])}
        return names | self.own.keys() & {"population"} | self.set_names

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def lacks(self, key: str) -> bool:
        """Whether a key is absent, and not merely misspelt or faulty, which is reported already."""
        return key not in self.document and not get_close_matches(key, [keys[0] for keys in self._removed])

    def day_zero(self, series: Series) -> int:
        """The day of the series on which t = 0."""
        if not series.dated:
            return 0
        if self.spec.start is None:
            message = f"The series '{series.name}' has dates, but the scenario has no start."
            raise InputError(message, series.place, "Add `start:` with the date of day 0.")
        return (self.spec.start - EPOCH).days

    @cached_property
    def model_document(self) -> Entries:
        """The model as typed, with all that it inherits. Empty where there is no model."""
        if "model" not in self.document:
            return Entries.at(self.document.place)
        return self._inherited.model(self.document["model"], self.inputs)

    @cached_property
    def definition(self) -> Definition:
        if "model" not in self.document:
            remedy = "Add `model: seir`, say. `epirun models` lists the built-in ones."
            raise InputError("The scenario has no `model`.", self.place(), remedy)
        problems: list[Problem] = []
        definition = read_definition(self, problems)
        try:
            self._models[frozenset(), frozenset()] = build_model(definition, bool(problems or self._removed))
        except InputError as error:
            problems += error.problems
        if problems:
            raise InputError(problems)
        warn_of_idle_names(self)
        return definition

    def model(self, replaced: Collection[str] = (), scaled: Collection[str] = ()) -> Model:
        """The checked model. The names in `replaced` and `scaled` get inputs, as `build_model` describes."""
        definition, key = self.definition, (frozenset(replaced), frozenset(scaled))
        if key not in self._models:
            self._models[key] = build_model(definition, replaced=replaced, scaled=scaled)
        for warning in self._models[frozenset(), frozenset()].warnings:
            self.warn(warning)
        return self._models[key]

    @property
    def has_run_model(self) -> bool:
        return bool(self._models)

    def effective_names(self) -> set[str]:
        """The names that reach a result. One that a faulty part mentions may do so too."""
        names = effective_names(self.document, self.model_document, self._inherited.names_in)
        return names | reached(self._removed.values(), self.document.get("parameters", {}))

    def effective_parameters(self) -> list[str]:
        effective = self.effective_names()
        names = {**self.model_document.get("parameters", {}), **self.document.get("parameters", {})}
        return [str(name) for name in names if name in effective]

    def can_vary(self, name: str) -> bool:
        """Whether `--set`, a sweep or a fit would change this variant by changing the name."""
        if name.startswith("initial."):
            return name.removeprefix("initial.") in self.model_document.get("compartments", [])
        return name == "population" or name in self.effective_parameters()

    def check_bound(self, model: Model, name: Text) -> None:
        """Refuse a name that was to be replaced or scaled, but that follows from other values."""
        if math.isnan(model.inputs.get(name, 0)):
            self.warn(f"'{name}' changes in time or by group as it is written, and is replaced by one number.")
        if name not in model.inputs and scale_input(name) not in model.inputs:
            reason = "the sum of the initial counts" if name == "population" else "what the other counts leave"
            remedy = "Change an initial count." if name == "population" else "Change `population`, or another."
            raise InputError(f"'{name}' cannot be changed, since it is {reason}.", name.place, remedy)

    def changed(self, changes: Mapping[str, Any]) -> "Variant":
        """This variant with one more layer of scenario keys."""
        problems: list[Problem] = []
        document = merged(self.document, from_python(changes, self.document.place), problems)
        variant = Variant(self.name, document, self.own, problems, self._inherited)
        if problems:
            raise InputError(problems)
        return variant

    def resolved(self, effective_only: bool = False) -> dict[str, Any]:
        """Plain keys and values that mean the same from any folder, and need no other YAML file."""
        plain: dict[str, Any] = _plain(self.document, ())
        choice = self.document.get("model")
        if isinstance(choice, Entries) or (choice and choice.lower().endswith((".yaml", ".yml"))):
            plain["model"] = _plain(self.model_document, ("model",))
        if effective_only and "parameters" in plain:
            effective = self.effective_names()
            plain["parameters"] = {key: v for key, v in plain["parameters"].items() if key in effective}
        return plain


def setting_keys(values: Mapping[Any, Any]) -> dict[str, Any]:
    """The scenario keys that give parameters, `population` and initial counts (initial.E) these values."""
    keys: dict[str, Any] = {}
    for name, value in values.items():
        key = (
            Text(name.removeprefix("initial."), name.place) if isinstance(name, Text) else name.removeprefix("initial.")
        )
        if name == "population":
            keys[key] = value
        else:
            keys.setdefault("initial" if name.startswith("initial.") else "parameters", {})[key] = value
    return keys


def check_varied(names: Mapping[str, Place], verb: str, variants: list[Variant]) -> None:
    """Refuse the names that `verb` ("Sweeping", say) would change in none of the variants."""
    problems = []
    for name, place in names.items():
        if any(variant.can_vary(name) for variant in variants):
            continue
        compartments = [f"initial.{each}" for v in variants for each in v.model_document.get("compartments", [])]
        if name.startswith("initial.") or f"initial.{name}" in compartments:
            remedy = suggest(f"initial.{name.removeprefix('initial.')}", compartments)
            problems.append(Problem(f"'{name}' is not a parameter or an initial count.", place, remedy))
        elif name.partition(".")[0] in Spec.model_fields:
            remedy = "Only parameters, `population` and initial counts (initial.E) can be changed in this way."
            problems.append(Problem(f"'{name}' is not a parameter.", place, remedy))
        else:
            problems.append(no_effect(name, place, verb, variants))
    if problems:
        raise InputError(problems)


def _plain(written: Any, keys: tuple[str, ...]) -> Any:
    if isinstance(written, dict):
        return {str(key): _plain(value, (*keys, key)) for key, value in written.items()}
    if isinstance(written, list):
        return [_plain(item, keys) for item in written]
    if written is None:
        return None
    is_path = keys[:2] in (("backtest", "against"), ("score", "forecasts"), ("draws",)) or (
        keys[-1] == "file" and keys[-2] not in _USER_NAMED
    )
    return os.path.abspath(written.path) if is_path else str(written)  # noqa: PTH100 (keeps links)
