"""A variant's document to the definition of its model."""

import datetime
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from epirun.errors import InputError, Problem, suggest
from epirun.expressions.parser import IDENTIFIER
from epirun.model.definition import (
    Definition,
    FlowDefinition,
    Immunisable,
    Intervention,
    MetricDefinition,
    Mixing,
    Move,
    Movement,
    OutputDefinition,
)
from epirun.scenario.document import Entries, Text, listed
from epirun.scenario.fields import to_whole
from epirun.scenario.formulas import Formulas, named
from epirun.scenario.matrices import read_mixing, read_movement
from epirun.scenario.models import is_builtin
from epirun.scenario.sections.metrics import KINDS
from epirun.scenario.strata import Groups
from epirun.scenario.values import Values

if TYPE_CHECKING:
    from epirun.scenario.variant import Variant

USUAL_DAYS = 365
RESERVED = ("t", "pi", "population", "everyone", "R_eff", "day", "date", "variant", "run")


def read_definition(variant: "Variant", problems: list[Problem]) -> Definition:
    """Where `problems` grows, the definition holds stand-ins and serves only to find more of them."""
    return _Reader(variant, problems).definition()


class _Reader:
    def __init__(self, variant: "Variant", problems: list[Problem]):
        self.variant, self.document, self.model = variant, variant.document, variant.model_document
        # A faulty `start` is reported already, and must not make every date an error too.
        stand_in = None if variant.lacks("start") else datetime.date(2020, 1, 1)
        self.formulas = Formulas(variant.spec.start or stand_in, problems)
        self.groups = Groups(variant)
        self.values = Values(variant, self.formulas, self.groups)
        self.compartments = tuple(dict.fromkeys(map(str, self.model["compartments"])))

    def definition(self) -> Definition:
        document, model, spec = self.document, self.model, self.variant.spec
        self._check_names()
        self._check_presence()
        parameters = {**model.get("parameters", {}), **document.get("parameters", {})}
        initial = {key: value for key, value in document.get("initial", {}).items() if self._compartment(key)}
        population = self.values.read(document["population"], True) if "population" in document else None
        return Definition(
            compartments=self.compartments,
            rest=self._compartment(model.get("rest")),
            parameters={
                str(key): self.values.read(value)
                for key, value in parameters.items()
                if key not in (*self.compartments, *RESERVED)
            },
            flows=tuple(self._flow(key, flow) for key, flow in model.get("flows", {}).items()),
            outputs={str(key): self._output(output) for key, output in model.get("outputs", {}).items()},
            population=population,
            initial={str(key): self.values.read(value, True) for key, value in initial.items()},
            days=spec.days or USUAL_DAYS,
            start=spec.start,
            interventions=tuple(map(self._intervention, document.get("interventions", {}).items())),
            metrics={str(key): self._metric(each) for key, each in document.get("metrics", {}).items()} or None,
            strata=self.groups.strata,
            mixing={str(key): self._mixing(key, each) for key, each in document.get("mixing", {}).items()},
            movement=tuple(self._movements()),
            disease_free={
                str(key): self.values.read(value, True)
                for key, value in document.get("disease_free", {}).items()
                if self._compartment(key)
            },
            immunisable=self._immunisable(document.get("immunisable")),
            place=self.variant.place("model"),
        )

    def _immunisable(self, written: Entries | None) -> Immunisable:
        if written is None:
            return Immunisable()
        names = [name for name in listed(written.get("compartments") or []) if self._compartment(name)]
        return Immunisable(tuple(map(named, names)), self._selection(written)[0])

    def _mixing(self, dimension: Text, written: Any) -> Mixing:
        try:
            return read_mixing(self.groups, self.formulas, dimension, written)
        except InputError as error:
            self.formulas.problems += error.problems
            return Mixing(separate=True)

    def _movements(self) -> Iterator[Movement]:
        for name, written in self.document.get("movement", {}).items():
            try:
                yield read_movement(self.groups, self.formulas, name, written, self.compartments)
            except InputError as error:
                self.formulas.problems += error.problems

    def _check_presence(self) -> None:
        rest, initial = self.model.get("rest"), self.document.get("initial", {})
        needs_population = not initial or (rest and rest not in initial)
        for key, example in (("days", "365"), ("population", "1e6")):
            if self.variant.lacks(key) and (key == "days" or needs_population):
                self.formulas.refuse(
                    f"The scenario has no `{key}`.", self.variant.place(), f"Add `{key}: {example}`, say."
                )

    def _check_names(self) -> None:
        model = self.model
        names = [("compartment", name) for name in model["compartments"]]
        names += [(kind, name) for kind in ("flow", "output", "parameter") for name in model.get(f"{kind}s", {})]
        names += [("parameter", name) for name in self.document.get("parameters", {})]
        kinds: dict[str, str] = {}
        # A clash is reported on the user's line, not on that of a built-in model.
        for kind, name in sorted(names, key=lambda pair: not is_builtin(pair[1])):
            if name in RESERVED:
                remedy = (
                    "`population` is a key of its own, beside `parameters`." if name == "population" else "Rename it."
                )
                self.formulas.refuse(f"'{name}' is reserved, and cannot name a {kind}.", name.place, remedy)
            elif not re.fullmatch(IDENTIFIER, name.replace("-", "_") if kind == "flow" else name):
                remedy = "Use letters, digits and _, and do not begin with a digit."
                self.formulas.refuse(f"'{name}' cannot name a {kind}.", name.place, remedy)
            elif name in kinds and (kinds[name], kind) != ("parameter", "parameter"):
                counts = (kinds[name], kind) == ("compartment", "parameter")
                remedy = "Rename one of them." + counts * " A starting count goes under `initial`."
                article = "an" if kinds[name] == "output" else "a"
                self.formulas.refuse(
                    f"The {kind} '{name}' has the name of {article} {kinds[name]}.", name.place, remedy
                )
            kinds.setdefault(name, kind)
        for key in ("interventions", "metrics"):
            for name in self.document.get(key, {}):
                if not name.strip():
                    self.formulas.refuse(f"An entry of `{key}` has no name.", name.place, "Give it one.")

    def _compartment(self, name: Text | None) -> str | None:
        if name is not None and name not in self.compartments:
            self.formulas.refuse(f"'{name}' is not a compartment.", name.place, suggest(name, self.compartments))
            return None
        return name and str(name)

    def _selection(self, section: Entries) -> tuple[Any, Any]:
        try:
            return self.groups.selection(section)
        except InputError as error:
            self.formulas.problems += error.problems
            return None, None

    def _flow(self, name: Text, flow: Entries) -> FlowDefinition:
        per_person = flow.get("rate") is not None
        where, priority = self._selection(flow)
        return FlowDefinition(
            str(name),
            self._compartment(flow.get("from")),
            self._compartment(flow.get("to")),
            self.formulas.expression(flow["rate" if per_person else "total"]),
            per_person,
            name.place,
            to_whole(flow.get("stages") or 1),
            where,
            priority,
        )

    def _output(self, output: Entries) -> OutputDefinition:
        if output.get("count") is None:
            return OutputDefinition("level", self.formulas.expression(output["level"]))
        is_flow = output["count"] in self.model.get("flows", {})
        return OutputDefinition("count", (named if is_flow else self.formulas.expression)(output["count"]))

    def _intervention(self, entry: tuple[Text, Entries]) -> Intervention:
        (name, written), formulas = entry, self.formulas
        move = None
        if "move" in written:
            source, target = (self._compartment(written["move"].get(key)) for key in ("from", "to"))
            move = Move(
                formulas.expression(written["at"]),
                source,
                target,
                formulas.expression(written["move"]["people"]),
            )
        changes = {
            kind: {str(key): formulas.expression(value) for key, value in written.get(kind, {}).items()}
            for kind in ("set", "multiply")
        }
        when, release = (formulas.condition(written[key]) if key in written else None for key in ("when", "release"))
        return Intervention(
            str(name),
            name.place,
            formulas.window(written),
            changes["set"],
            changes["multiply"],
            formulas.optional(written, "ramp"),
            when,
            release,
            formulas.optional(written, "lasts"),
            move,
            self._selection(written)[0],
        )

    def _metric(self, written: Entries) -> MetricDefinition:
        formulas = self.formulas
        kind: Any = next(kind for kind in KINDS if kind in written)
        if kind == "wave":
            return MetricDefinition("wave", named(written["measure"]), wave=to_whole(written["wave"]))
        at_metric = written.get("at") in self.document["metrics"]
        return MetricDefinition(
            kind,
            formulas.expression(written[kind]) if kind == "value" else named(written[kind]),
            formulas.window(written),
            formulas.optional(written, "below"),
            formulas.optional(written, "above"),
            named(written["at"]) if at_metric else formulas.optional(written, "at"),
        )
