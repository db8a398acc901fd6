"""Resolves the names in written expressions, to give expressions of states, inputs and time."""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from epirun.errors import Place, suggest
from epirun.expressions import tree
from epirun.expressions.tree import ONE, ZERO, Node, at_most, call, choose, ratio, sum_of, total, walk
from epirun.model.choices import with_periods
from epirun.model.definition import ByGroup, DailyValues, PerCell, Schedule, Value, Written
from epirun.model.draft import Draft
from epirun.model.form import START, TIME, input_named, is_constant, scale_input
from epirun.model.knots import knots_of
from epirun.model.mixing import Mixer, in_cell, pooled
from epirun.model.schedules import schedule_node
from epirun.model.strata import CELL_DIMENSIONS
from epirun.model.totals import Totals, group_degrees
from epirun.results import Mask

MOST_CHAINED = 80
# `population` is the people at t = 0, and `everyone` is the sum of all compartments at the time.
BUILT_IN_NAMES = ("t", "pi", "population", "everyone")
_ONLY_FOR = {"into": "`count` outputs", "averted": "a metric's `value` and `optimise`"}


class Resolver:
    """Resolves names during the run or, if `at_start`, at t = 0 and before interventions act."""

    def __init__(self, draft: Draft, at_start: bool = False):
        self.draft, self.definition, self.at_start = draft, draft.definition, at_start
        self.start: Resolver = self if at_start else Resolver(draft, at_start=True)
        # `Interventions` sets this. It takes a parameter's name and written value, and gives its value in force.
        self.in_force: Callable[[str, Node], Node] = lambda _name, value: value
        self._done: dict[str, Node] = {}
        # The names being resolved, each needed by the one before it.
        self._open: list[str] = []
        self._population: Node | None = None
        self.built_in_names = BUILT_IN_NAMES + (CELL_DIMENSIONS if self.definition.space else ())

    def expression(self, written: Written, special: Callable[[Node], Node | None] | None = None) -> Node:
        """The expression with its names resolved. Where `special` gives a node for a part, that takes its place."""
        done: dict[Node, Node] = {}
        if special:
            done = {node: found for node in walk([written.node]) if (found := special(node)) is not None}
        for node in walk([written.node], done):
            args = [done[arg] for arg in node.args]
            if node.op == "name":
                done[node] = self.name(node.data, written.place)
            elif node.op == "mix":
                self.draft.uses_mix = True
                mixer = Mixer(self.draft, self.expression, self.start.constant, self.population)
                done[node] = mixer.mixed(args[0], written.place)
            elif node.op == "overall":
                done[node] = total(args[0], self.definition.strata.size)
            elif node.op in _ONLY_FOR:
                remedy = f"It is for {_ONLY_FOR[node.op]} alone."
                done[node] = self.draft.refuse(f"'{written.text}' uses {node.op}().", written.place, remedy)
            elif node.op == "div" and self.definition.space and _is_headcount(args[1]):
                # Most maps have cells with nobody in them, where I / (S + I + R) would be 0 / 0.
                done[node] = args[0] / self._people(args[1])
            else:
                done[node] = tree.rebuilt(node, args)
        return done[written.node]

    def constant(self, written: Written, what: str, by_group: bool = False) -> Node:
        """An expression that must be finite and not change during the run. `what` names it in messages."""
        node = self.expression(written)
        if not self.at_start and not is_constant(node):
            fault = f"{what} must be constant, but '{written.text}' changes during the run."
            remedy = "Use numbers, dates and parameters that depend on no time, compartment or intervention."
            return self.draft.refuse(fault, written.place, remedy)
        if node.grouped and not by_group:
            fault = f"{what} must be one number, but '{written.text}' differs by group."
            return self.draft.refuse(fault, written.place, "Use a plain parameter.")
        is_finite, message = at_most(call("abs", node), 1e300), (f"{what}, '{written.text}', is ", node, ".")
        self.draft.require(is_finite, "value not finite", message, written.place, "It must be a finite number.")
        return node

    def name(self, name: str, place: Place | None = None) -> Node:
        """The value of a parameter, compartment or built-in name. `place` is where it is used, for messages."""
        if name in self._done:
            return self._done[name]
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            return self.draft.refuse(f"'{name}' depends on itself: {circle}.", place, "Break the circle.")
        if len(self._open) > MOST_CHAINED:
            message = f"'{name}' ends a chain of more than {MOST_CHAINED} parameters."
            return self.draft.refuse(message, place, "Shorten the chain.")
        self._open.append(name)
        node = self._look_up(name)
        self._open.pop()
        if node is None:
            return self._unknown(name, place)
        self._done[name] = node
        return node

    def _look_up(self, name: str) -> Node | None:
        definition = self.definition
        if name in definition.parameters:
            written = self._bindable(name, definition.parameters[name])
            return self.in_force(name, with_periods(self.draft, name, written, ZERO if self.at_start else START))
        if name in definition.compartments:
            return self._initial(name) if self.at_start else sum_of(self.draft.compartments[name])
        if name == "t":
            return ZERO if self.at_start else TIME
        if name in CELL_DIMENSIONS and (lattice := definition.strata.lattice):
            return tree.table(lattice.centres(name)[definition.strata.classes([name])])
        if name == "pi":
            return tree.number(math.pi)
        if name == "population" or (name == "everyone" and (self.at_start or self._is_closed())):
            return self._people(self.population())
        if name == "everyone":
            return self._people(sum_of(s for stages in self.draft.compartments.values() for s in stages))
        return None

    def _unknown(self, name: str, place: Place | None) -> Node:
        definition = self.definition
        if name in definition.outputs or name == "R_eff" or any(f.name == name for f in definition.flows):
            message = f"'{name}' is a result of the run, and cannot be used in this expression."
            return self.draft.refuse(message, place, "Write it out with parameters and compartments.")
        known = [*definition.parameters, *definition.compartments, *self.built_in_names]
        remedy = f"{suggest(name, known)} A new name goes under `parameters`."
        if name in CELL_DIMENSIONS:
            remedy += " For a cell's coordinate, add `space`."
        return self.draft.refuse(f"'{name}' is not defined.", place, remedy)

    def _is_closed(self) -> bool:
        """Whether the population is closed: nobody enters, leaves or changes group."""
        moves = [intervention.move for intervention in self.definition.interventions if intervention.move]
        ends = [(flow.source, flow.target) for flow in self.definition.flows]
        ends += [(move.source, move.target) for move in moves]
        is_still = not (self.definition.movement or (self.definition.space and self.definition.space.diffusion))
        return is_still and all(source and target for source, target in ends)

    def _people(self, node: Node) -> Node:
        """Marks a population size as a number of people, for `is_people`."""
        # An empty group gives I / N = 0, not NaN.
        return tree.make("people", [call("max", node, 1e-300) if self.definition.strata.labels else node])

    def _bindable(self, name: str, value: Value | None) -> Node:
        """The value, as an input if it is a plain number or is replaced, so that sweeps and fits can set it by name."""
        if value is not None and (knots := knots_of(name, self.draft.replaced)):
            node = self._path(value, knots)
        elif isinstance(value, Written) and value.node.op == "number":
            self.draft.inputs[name] = value.node.data
            node = input_named(name)
        else:
            node = ZERO if value is None else self.value(value)
            if name in self.draft.replaced:
                plain = is_constant(node) and not node.grouped
                self.draft.inputs.setdefault(name, self.draft.value_of(node) if plain else math.nan)
                node = input_named(name)
        if name in self.draft.scaled:
            if node is ZERO:
                self.draft.inputs[name] = 0.0
            self.draft.inputs[scale_input(name)] = 1.0
            node = node * input_named(scale_input(name))
        return node

    def _path(self, written: Value, knots: Mapping[str, float]) -> Node:
        """A line through an input for each knot. By default they all have the written value at t = 0."""
        first = self.draft.value_of(self.start.value(written))
        self.draft.inputs |= dict.fromkeys(knots, first)
        days = [Written(tree.number(day), name, written.place) for name, day in knots.items()]
        points = [(day.node, input_named(day.text), day) for day in days]
        return schedule_node(self.draft, Schedule("linear", (), written.place), points, self.at_start)

    def value(self, value: Value) -> Node:
        """Any kind of written value as an expression: a formula, a schedule, a series, or values by group or cell."""
        if isinstance(value, Written):
            return self.expression(value)
        if isinstance(value, Schedule):
            points = [
                (self.constant(day, "A schedule's day"), self.constant(level, "A schedule's value", by_group=True), day)
                for day, level in value.points
            ]
            return schedule_node(self.draft, value, points, self.at_start)
        if isinstance(value, DailyValues):
            return (
                tree.number(value.values[0]) if self.at_start else tree.make("daily", [START], tree.Array(value.values))
            )
        if isinstance(value, PerCell):
            return self._per_cell(value)
        classes = self.definition.strata.classes(value.dimensions)
        node = tree.table(np.array([entry if isinstance(entry, float) else 0.0 for entry in value.values])[classes])
        resolved = {id(entry): self.value(entry) for entry in value.formulas}
        others = [resolved.get(id(entry)) for entry in value.values]
        for other in dict.fromkeys(resolved.values()):
            node = choose(tree.table(np.array([entry is other for entry in others])[classes]), other, node)
        return node

    def _per_cell(self, value: PerCell) -> Node:
        strata, given = self.definition.strata, value.value
        if not isinstance(given, Written):
            return tree.table(np.tile(given * value.share, strata.within_cell.size))
        node = (
            self.constant(given, "A cell's condition", by_group=True) if value.is_condition else self.expression(given)
        )
        return node * (value.share if node.grouped else tree.table(np.full(strata.size, value.share)))

    def is_by_cell(self, value: Value) -> bool:
        """Whether a value, as written, is one for each cell."""
        return bool(self.definition.space) and "x" in self.dimensions([value], by_compartments=False)

    def inhabited(self) -> Node:
        """1 in the cells that have people at t = 0, and 0 in the others."""
        return 1 - at_most(in_cell(self.population(), self.definition.strata), 0)

    def _spread_evenly(self, people: Node) -> Node:
        """An equal share for each cell."""
        strata = self.definition.strata
        return people / tree.table(np.full(strata.size, strata.cells))

    def population(self) -> Node:
        """The people in each group at t = 0."""
        if not self.at_start:
            return self.start.population()
        if self.definition.population is None:
            return sum_of(self.name(name) for name in self.definition.initial)
        if self._population is None:
            self._population = ONE  # Stands in while a circle is being reported.
            strata, written = self.definition.strata, self.definition.population
            people = self._bindable("population", written)
            if strata.lattice and not self.is_by_cell(written) and (people.grouped or not strata.within_cell.labels):
                people = self._spread_evenly(people)
            self._population = people
        return self._population

    @property
    def totals(self) -> Totals:
        """What takes this model's expressions from values by group to totals over all groups."""
        return Totals(self.definition.strata.size, self.population(), self.draft.values_of)

    def with_means(self, node: Node) -> Node:
        """With space: an expression of parameters alone, with their means over the population in their place.

        A total would work `2.5 * exp(-I / 200)` out from all of I, where each cell has used its own.
        """
        if not self.definition.space:
            return node
        means = {}
        for name in self.definition.parameters:
            if (own := self._done.get(name)) and own.grouped and (name == "Rt" or group_degrees([own])[own] is None):
                means[own] = self.totals.mean(own)
        averaged = tree.substitute(node, means)
        return node if averaged.grouped else averaged

    def _initial(self, name: str) -> Node:
        definition, key = self.definition, f"initial.{name}"
        value = definition.initial.get(name)
        if name == definition.rest and value is None:
            others = [self.name(other) for other in definition.compartments if other != name]
            return self.population() - sum_of(others)
        node = self._bindable(key, value)
        return node if node is ZERO else self.split(node, None if key in self.draft.replaced else value)

    def split(self, amount: Node, value: Value | None, where: Mask | None = None) -> Node:
        """A number of people, shared out by population along the dimensions in which it is not given."""
        strata = self.definition.strata
        if not strata.labels:
            return amount
        mask = ONE if where is None else tree.table(where)
        given = self.dimensions([value] if value else [])
        if len(given) == len(strata.labels):
            if value and self.is_by_cell(value) and self.definition.population:
                mask = mask * self.inhabited()
            return amount * mask
        is_initial = self.at_start and self.definition.population is None
        if strata.lattice and is_initial and len(given) == len(strata.within_cell.labels):
            # The population is the sum of such counts, and so cannot say how to share them out.
            return self._spread_evenly(amount)
        people = self.population() * mask
        return amount * ratio(people, pooled(people, strata, given))

    def dimensions(self, values: Iterable[Value], by_compartments: bool = True) -> list[str]:
        """The dimensions along which the values, as written, differ. A compartment differs along all."""
        definition = self.definition
        parts, names = self._parts(values)
        if by_compartments and names & {*definition.compartments, "population", "everyone"}:
            return list(definition.strata.labels)
        found = {dimension for part in parts if isinstance(part, ByGroup) for dimension in part.dimensions}
        if definition.space and (names & {*CELL_DIMENSIONS} or any(isinstance(part, PerCell) for part in parts)):
            found.update(CELL_DIMENSIONS)
        return [dimension for dimension in definition.strata.labels if dimension in found]

    def parameters_in(self, value: Value) -> set[str]:
        """The parameters that a value depends on, directly or through others, outside overall()."""
        return self._parts([value])[1] & self.definition.parameters.keys()

    def _parts(self, values: Iterable[Value]) -> tuple[list[Value], set[str]]:
        """The values with all but the numbers that they are made of outside overall(), and the names in those."""
        definition, names = self.definition, set[str]()
        parts = list(values)
        for value in parts:
            if isinstance(value, ByGroup):
                parts.extend(value.formulas)
            elif isinstance(value, Schedule):
                parts.extend(level for _, level in value.points)
            elif isinstance(value, PerCell) and isinstance(value.value, Written):
                parts.append(value.value)
            elif isinstance(value, Written):
                sums = {node for node in walk([value.node]) if node.op == "overall"}
                new = {node.data for node in walk([value.node], sums) if node.op == "name"} - names
                names |= new
                for name in new & definition.parameters.keys():
                    parts.extend(self._values_of(name))
        return parts, names

    def _values_of(self, parameter: str) -> list[Value]:
        """The written values that say how a parameter differs by group.

        For one that is 0 until interventions set it, they are the values that those set.
        """
        value = self.definition.parameters[parameter]
        if parameter in self.draft.replaced or knots_of(parameter, self.draft.replaced):
            return []
        if self.at_start or not (isinstance(value, Written) and value.node is ZERO):
            return [value]
        return [change.set[parameter] for change in self.definition.interventions if parameter in change.set]


def _is_headcount(node: Node) -> bool:
    """Whether it is a sum of compartments."""
    return all(part.op in ("state", "add") for part in walk([node]))
