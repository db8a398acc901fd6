"""The objectives and conditions of a variant's `optimise` section, in terms of its model."""

import math
from collections.abc import Collection, Mapping

from epirun.analysis.decision.goals import Aim, ChanceConstraint, Goals, Inequality, margin_of, with_never
from epirun.errors import InputError, collected, suggest
from epirun.expressions.tree import Node, call, contains, name, names_in, number, substitute, total, walk
from epirun.model.definition import Written
from epirun.model.form import Model, input_named, is_constant
from epirun.model.metric_formulas import MetricResolver, metric_leaf
from epirun.scenario.document import Text
from epirun.scenario.model.formulas import Formulas
from epirun.scenario.sections.optimise import ConditionSection
from epirun.scenario.variant import Variant


class GoalReader:
    """Reads goals that use the model's metrics, the `chosen` inputs, and constant `parameters`.

    The names in `several` have more than one chosen value. A goal that uses one of those in `absent` is left out.
    """

    def __init__(
        self,
        variant: Variant,
        model: Model,
        parameters: Mapping[str, Node],
        chosen: Collection[str] = (),
        several: Collection[str] = (),
        absent: Collection[str] = (),
    ):
        self._section, self._model, self._parameters = variant.spec.optimise, model, parameters
        self._chosen, self._several, self._absent = chosen, several, set(absent)
        self._formulas = Formulas(variant.spec.start, [])
        every = model.all_metrics
        self._metrics = MetricResolver(every, chosen, lambda key: every[key].formula or metric_leaf(key))

    def goals(self, has_aims: bool = True) -> Goals:
        """All of them, or the faults of all."""
        section, problems = self._section, self._formulas.problems
        if section is None:
            return Goals()
        signed = [(text, sign) for sign, own in ((1, section.minimise), (-1, section.maximise)) for text in own or ()]
        aims, constraints = list[Aim | None](), list[ChanceConstraint | None]()
        for text, sign in signed if has_aims else ():
            with collected(problems):
                aims.append(self._aim(text, sign))
        for key, condition in section.subject_to.items():
            with collected(problems):
                constraints.append(self._constraint(key, condition))
        if problems:
            raise InputError(problems)
        return Goals(() if None in aims else tuple(filter(None, aims)), tuple(filter(None, constraints)))

    def _aim(self, text: Text, sign: int) -> Aim | None:
        written = self._formulas.expression(text)
        if self._absent & set(names_in(written.node)):
            return None
        return Aim(written.text, with_never(self._resolved(written, written.node), self._model, True), sign)

    def _constraint(self, key: Text, section: ConditionSection) -> ChanceConstraint | None:
        written = self._formulas.condition(section.holds)
        assert written is not None
        if self._absent & set(names_in(written.node)):
            return None
        margins, comparisons = dict[Node, Node](), list[Inequality]()
        for part in walk([written.node]):
            if part.op in ("below", "at_most"):
                sides = [self._resolved(written, side) for side in part.args]
                limits = [side for side in sides if not contains(side, "metric", "baseline") and self._is_given(side)]
                limit = float(self._model.constant(limits[-1])) if limits else math.nan
                comparisons.append(Inequality(sides[0], sides[1], limit))
                lesser, greater = (with_never(side, self._model, False) for side in sides)
                margins[part] = margin_of(Inequality(lesser, greater, limit), part.op == "below")
            elif part.op in ("and", "or"):
                margins[part] = call("max" if part.op == "and" else "min", *(margins[arg] for arg in part.args))
        found = ChanceConstraint(str(key), written.text, margins[written.node], tuple(comparisons), section.probability)
        if found.column in self._model.metrics:
            raise InputError(f"Two columns would be named '{found.column}'.", key.place, "Rename the condition.")
        return found

    def _is_given(self, node: Node) -> bool:
        return set(walk([node])).isdisjoint(map(input_named, self._chosen))

    def _resolved(self, written: Written, part: Node) -> Node:
        def plain(node: Node) -> Node:
            if contains(node, "mix", "into", "overall"):
                message = f"'{written.text}' takes a sum over groups or flows, which only a metric can."
                raise InputError(message, written.place, "Put that part under `metrics`, and name it here.")
            return substitute(node, {name(used): self._value(used, written) for used in names_in(node)})

        return self._metrics.expression(Written(part, written.text, written.place), plain)

    def _value(self, used: str, written: Written) -> Node:
        model, parameter = self._model, self._parameters.get(used)
        if used in self._chosen:
            return input_named(used)
        if used in ("population", "pi"):
            return total(model.population, model.strata.size) if used == "population" else number(math.pi)
        if parameter and is_constant(parameter) and not parameter.grouped and used not in self._several:
            return parameter
        if parameter or used in (*model.columns, "R_eff"):
            is_count = used in model.columns and model.columns[used].kind == "count"
            kind = "total" if is_count or used in self._several else "peak"
            message = f"'{used}' has a value for each day or group, and '{written.text}' needs one number."
            remedy = f"Say which with a metric, as in `metrics: {{{kind}_{used}: {{{kind}: {used}}}}}`, and name that."
            raise InputError(message, written.place, remedy)
        remedy = suggest(used, [*self._metrics.names, *self._chosen, *self._parameters])
        raise InputError(f"'{used}' is not a metric, a chosen value or a parameter.", written.place, remedy)
