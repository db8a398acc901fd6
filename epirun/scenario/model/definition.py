"""A variant's checked sections to the definition of its model."""

import datetime
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from epirun.errors import Problem, collected, did_you_mean, suggest
from epirun.expressions.parser import IDENTIFIER
from epirun.model.definition import (
    Definition,
    FlowDefinition,
    Immunisable,
    Intervention,
    Labelling,
    MetricDefinition,
    Mixing,
    Move,
    Movement,
    OutputDefinition,
    Written,
)
from epirun.scenario.document import Text
from epirun.scenario.model.formulas import Formulas, named
from epirun.scenario.model.matrices import read_mixing, read_movement
from epirun.scenario.model.space import read_space
from epirun.scenario.model.strata import Choice, Groups
from epirun.scenario.model.values import ValueReader
from epirun.scenario.model_files import is_builtin
from epirun.scenario.sections.interventions import InterventionSection
from epirun.scenario.sections.labels import LabelledSection
from epirun.scenario.sections.metrics import KINDS, MetricSection
from epirun.scenario.sections.model import FlowSection, ImmunisableSection, OutputSection
from epirun.scenario.sections.strata import ContactsSection
from epirun.scenario.sections.values import Value
from epirun.scenario.spec import USUAL_DAYS
from epirun.scenario.variant import Variant

RESERVED = ("t", "pi", "population", "everyone", "R_eff", "day", "date", "variant", "run")


def read_definition(variant: Variant, problems: list[Problem]) -> Definition:
    """The model as the variant describes it. If it adds to `problems`, it holds stand-ins and serves to find more."""
    return _DefinitionReader(variant, problems).definition()


def _labellings(entries: Iterable[tuple[Text, Any]]) -> dict[str, Labelling]:
    """The labels and units among these entries. Of two with one name, the later adds to the earlier."""
    found: dict[str, Labelling] = {}
    for name, entry in entries:
        if isinstance(entry, LabelledSection):
            given = {key: _one_line(getattr(entry, key)) for key in entry.model_fields_set & {"label", "unit"}}
            if given:
                found[str(name)] = replace(found.get(name, Labelling()), **given)
    return found


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


class _DefinitionReader:
    def __init__(self, variant: Variant, problems: list[Problem]):
        self.variant, self.spec, self.model, self.problems = variant, variant.spec, variant.model_keys, problems
        # A faulty `start` is reported already, and must not make every date an error too.
        stand_in = None if variant.source.lacks("start") else datetime.date(2020, 1, 1)
        self.formulas = Formulas(variant.spec.start or stand_in, problems)
        self.groups = Groups(variant)
        self.values = ValueReader(self.formulas, self.groups)
        self.compartments = tuple(dict.fromkeys(map(str, self.model.compartments)))

    def definition(self) -> Definition:
        model, spec, read = self.model, self.spec, self.values.read
        self._check_names()
        self._check_presence()
        initial = self._counts(spec.initial)
        population = None if (people := self.variant.population) is None else read(people, True)
        taken = (*self.compartments, *RESERVED)
        return Definition(
            compartments=self.compartments,
            rest=self._compartment(model.rest),
            parameters={str(key): read(value) for key, value in self.variant.parameters.items() if key not in taken},
            flows=tuple(self._flow(key, flow) for key, flow in model.flows.items()),
            outputs={str(key): self._output(output) for key, output in model.outputs.items()},
            population=population,
            initial={str(key): read(value, True) for key, value in initial},
            days=spec.days or USUAL_DAYS,
            start=spec.start,
            interventions=tuple(self._intervention(*entry) for entry in (spec.interventions or {}).items()),
            metrics={str(key): self._metric(metric) for key, metric in (spec.metrics or {}).items()} or None,
            absent_interventions=self.variant.absent_interventions(),
            strata=self.groups.strata,
            mixing={str(key): self._mixing(key, contacts) for key, contacts in (spec.mixing or {}).items()},
            movement=tuple(self._movements()),
            space=read_space(self.variant, self.formulas),
            order=self._order(),
            disease_free={str(key): read(value, True) for key, value in self._counts(spec.disease_free)},
            immunisable=self._immunisable(spec.immunisable) if spec.immunisable else Immunisable(),
            labels=self._labels(),
            metric_labels=_labellings((spec.metrics or {}).items()),
            place=self.variant.place("model"),
        )

    def _order(self) -> Written | None:
        spec = self.spec
        if spec.fractional is None:
            return None
        if spec.stochastic or (spec.fit and spec.fit.is_filtered):
            key, words = ("stochastic", "stochastic") if spec.stochastic else ("fit", "likelihood: particle")
            message = f"`{words}` has no meaning with a fractional order: its events depend on the present alone."
            remedy = "Remove one of the two. For uncertain values, use `draws`."
            self.formulas.refuse(message, self.variant.place(key), remedy)
        return self.formulas.expression(spec.fractional.order)

    def _labels(self) -> dict[str, Labelling]:
        model, valued = self.model, self.variant.parameters
        parameters = [*model.parameters.items(), *(self.spec.parameters or {}).items()]
        for name in (name for name, _ in parameters if name not in valued):
            remedy = f"{did_you_mean(name, valued)} A new parameter needs a `value`.".lstrip()
            self.formulas.refuse(f"The parameter '{name}' has only labels, and inherits no value.", name.place, remedy)
        labels = {
            str(k): Labelling(_one_line(text)) for k, text in model.compartment_labels.items() if self._compartment(k)
        }
        return labels | _labellings([*model.outputs.items(), *parameters])

    def _counts(self, by_name: dict[Text, Value] | None) -> list[tuple[Text, Value]]:
        return [(name, value) for name, value in (by_name or {}).items() if self._compartment(name)]

    def _immunisable(self, section: ImmunisableSection) -> Immunisable:
        names = [name for name in section.compartments or [] if self._compartment(name)]
        return Immunisable(tuple(map(named, names)), self._selection(section)[0])

    def _mixing(self, dimension: Text, section: str | ContactsSection) -> Mixing:
        with collected(self.problems):
            return read_mixing(self.groups, self.formulas, dimension, section)
        return Mixing(separate=True)

    def _movements(self) -> Iterator[Movement]:
        for name, section in (self.spec.movement or {}).items():
            with collected(self.problems):
                yield read_movement(self.groups, self.formulas, name, section)

    def _check_presence(self) -> None:
        rest, initial = self.model.rest, self.spec.initial
        needs_population = not initial or (rest and rest not in initial)
        for key, example in (("days", "365"), ("population", "1e6")):
            if self.variant.source.lacks(key) and (key == "days" or needs_population):
                remedy = f"Add `{key}: {example}`, say."
                self.formulas.refuse(f"The scenario has no `{key}`.", self.variant.place(), remedy)

    def _check_names(self) -> None:
        model, given = self.model, [*self.model.parameters, *(self.spec.parameters or {})]
        by_kind = {"compartment": model.compartments, "flow": model.flows, "output": model.outputs, "parameter": given}
        names = [(kind, name) for kind, own in by_kind.items() for name in own]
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
                remedy = "Rename one of them."
                if (kinds[name], kind) == ("compartment", "parameter"):
                    remedy += " A starting count goes under `initial`."
                article = "an" if kinds[name] == "output" else "a"
                message = f"The {kind} '{name}' has the name of {article} {kinds[name]}."
                self.formulas.refuse(message, name.place, remedy)
            kinds.setdefault(name, kind)
        for key in ("interventions", "metrics"):
            for name in getattr(self.spec, key) or {}:
                if not name.strip():
                    self.formulas.refuse(f"An entry of `{key}` has no name.", name.place, "Give it one.")

    def _compartment(self, name: Text | None) -> str | None:
        if name is not None and name not in self.compartments:
            self.formulas.refuse(f"'{name}' is not a compartment.", name.place, suggest(name, self.compartments))
            return None
        return name and str(name)

    def _selection(
        self,
        section: FlowSection | InterventionSection | ImmunisableSection | MetricSection,
        priority: Choice | None = None,
    ) -> tuple[Any, Any]:
        with collected(self.problems):
            return self.groups.selection(section.place(), section.where, priority)
        return None, None

    def _flow(self, name: Text, flow: FlowSection) -> FlowDefinition:
        where, priority = self._selection(flow, flow.priority)
        source, target = self._compartment(flow.from_), self._compartment(flow.to)
        amount = self.formulas.expression(getattr(flow, flow.one_of("rate", "total")))
        per_person = flow.rate is not None
        return FlowDefinition(
            str(name), source, target, amount, per_person, name.place, flow.stages or 1, where, priority
        )

    def _output(self, output: OutputSection) -> OutputDefinition:
        kind: Any = output.one_of("count", "level")
        read = named if output.count in self.model.flows else self.formulas.expression
        return OutputDefinition(kind, read(getattr(output, kind)))

    def _intervention(self, name: Text, section: InterventionSection) -> Intervention:
        formulas, move = self.formulas, None
        if section.move and section.at is not None:
            source, target = self._compartment(section.move.from_), self._compartment(section.move.to)
            move = Move(formulas.expression(section.at), source, target, formulas.expression(section.move.people))
        return Intervention(
            str(name),
            name.place,
            set={str(key): formulas.expression(value) for key, value in (section.set or {}).items()},
            multiply={str(key): formulas.expression(value) for key, value in (section.multiply or {}).items()},
            when=formulas.condition(section.when),
            release=formulas.condition(section.release),
            window=formulas.window(section),
            ramp=formulas.optional(section.ramp),
            lasts=formulas.optional(section.lasts),
            move=move,
            where=self._selection(section)[0],
        )

    def _metric(self, metric: MetricSection) -> MetricDefinition:
        formulas = self.formulas
        if metric.wave and metric.measure is not None:
            return MetricDefinition("wave", named(metric.measure), wave=metric.wave)
        kind: Any = metric.one_of(*KINDS)
        return MetricDefinition(
            kind,
            named(getattr(metric, kind)) if metric.value is None else formulas.expression(metric.value),
            formulas.window(metric),
            formulas.optional(metric.below),
            formulas.optional(metric.above),
            named(metric.at) if metric.at in (self.spec.metrics or {}) else formulas.optional(metric.at),
            where=self._selection(metric)[0],
            discount=formulas.optional(metric.discount),
        )
