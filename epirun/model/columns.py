"""The columns of the daily table: levels such as prevalence, and counts such as incidence."""

from epirun.errors import suggest
from epirun.expressions.structure import signed_part
from epirun.expressions.tree import ONE, Node, call, names_in, sum_of, total
from epirun.model.definition import Written
from epirun.model.flows import Flows
from epirun.model.form import Column, flow_leaf, flow_people
from epirun.model.group_checks import warn_of_summed_ratio
from epirun.model.interventions import Interventions
from epirun.model.resolver import Resolver


def unused_column(flow: str) -> str:
    """The name of the column that counts what a `total` offered and its source could not supply."""
    return f"unused_{flow}"


def in_force_column(intervention: str) -> str:
    """The name of the column that holds the share of each day for which an intervention is in force."""
    return f"days_under_{intervention}"


def shortfall_column(intervention: str) -> str:
    """The name of the hidden column of people whom a move could not find. No user's name has a space."""
    return f"shortfall {intervention}"


def group_columns(resolver: Resolver, flows: Flows) -> dict[str, Column]:
    """The columns of compartments, outputs and parameters, with a value for each group."""
    definition = resolver.definition
    columns = {name: Column("level", resolver.name(name)) for name in definition.compartments}
    for name, output in definition.outputs.items():
        if output.kind == "level":
            columns[name] = Column("level", resolver.expression(output.formula))
        else:
            columns[name] = _count(resolver, flows, name, output.formula)
    return columns | {name: Column("level", resolver.name(name)) for name in definition.parameters}


def total_columns(
    resolver: Resolver, by_group: dict[str, Column], flows: Flows, interventions: Interventions
) -> dict[str, Column]:
    """The columns as totals over all groups, with those that epirun adds for interventions and `total` flows."""
    definition = resolver.definition
    people = flow_people(flows.all, bool(definition.strata.labels))
    columns = {name: resolver.totals.column(column, people) for name, column in by_group.items()}
    for name in definition.parameters:
        if not (mean := resolver.with_means(by_group[name].node)).grouped:
            columns[name] = Column("level", mean)
    for name, output in definition.outputs.items():
        warn_of_summed_ratio(resolver, by_group[name].tally or by_group[name].node, output.formula)
    if definition.strata.within_cell.labels:
        # With strata, Rt also depends on contacts and group sizes, so it comes from the next-generation matrix.
        columns.pop("Rt", None)
    extra = {unused_column(name): column for name, column in flows.unused.items()}
    for change in definition.interventions:
        if not change.move:
            extra[in_force_column(change.name)] = Column("count", interventions.active(change), ONE, is_time=True)
    for name in extra.keys() & columns.keys():
        resolver.draft.refuse(f"'{name}' is the name of a column that epirun adds.", definition.place, "Rename it.")
    extra |= {shortfall_column(name): Column("level", node) for name, node in interventions.shortfalls.items()}
    return columns | extra


def _count(resolver: Resolver, flows: Flows, name: str, formula: Written) -> Column:
    """A `count` output, in whose formula a flow's name, or into(X), stands for the people a day in those flows."""
    definition = resolver.definition
    flow_names = [flow.name for flow in flows.all]
    parts: dict[Node, list[int]] = {}
    counted: dict[Node, Node] = {}

    def flow_of(node: Node) -> Node | None:
        if node.op == "name" and node.data in flow_names:
            parts[node] = flows.named(node.data)
        elif node.op == "into":
            compartment = node.args[0].data if node.args[0].op == "name" else ""
            if compartment not in definition.compartments:
                message = f"In '{formula.text}', into() needs the name of a compartment."
                return resolver.draft.refuse(message, formula.place, suggest(compartment, definition.compartments))
            parts[node] = flows.into(compartment)
        if node in parts:
            counted[node] = sum_of(flows.all[index].people for index in parts[node])
        return counted.get(node)

    known = {*flow_names, *definition.parameters, *definition.compartments, *resolver.built_in_names}
    if unknown := next((used for used in names_in(formula.node) if used not in known), None):
        message = f"'{name}' counts '{unknown}', which is not a flow."
        return Column("count", resolver.draft.refuse(message, formula.place, suggest(unknown, flow_names)))
    node = resolver.expression(formula, flow_of)
    if not counted:
        message = f"'{name}' counts '{formula.text}', which names no flow."
        remedy = "For the number in a compartment, write `level`. "
        remedy += f"The flows are {', '.join(dict.fromkeys(flow_names))}."
        resolver.draft.refuse(message, formula.place, remedy)
    grouped = bool(definition.strata.labels)
    leaves = {key: sum_of(flow_leaf(index, grouped) for index in indices) for key, indices in parts.items()}
    tally = None if resolver.draft.problems else resolver.expression(formula, leaves.get)
    if signed_part(formula.node, lambda part: part.op in ("name", "into")) is ONE:
        return Column("count", node, tally=tally)
    # Terms may cancel, so the error is judged against the flows themselves.
    magnitude = sum_of(call("abs", people) for people in counted.values())
    return Column("count", node, magnitude if node.grouped else total(magnitude, definition.strata.size), tally)
