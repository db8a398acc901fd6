"""The report's table of assumptions: what the variants share, and where each differs."""

from pathlib import Path

from epirun.commands.check.description import assumptions
from epirun.data.messages import counted
from epirun.model.quantities import Quantities
from epirun.quantity import Quantity
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.sections.fit import ObserveSection
from epirun.scenario.variant import Variant
from epirun.writers.omissions import first_of
from epirun.writers.page_tables import MOST_ROWS, Cell, PageTable
from epirun.writers.wording import listing

_MOST_VALUES = 12


def assumptions_table(scenario: Scenario) -> PageTable | None:
    """A row for each input, or one for each value that the variants give it."""
    quantities = Quantities(map(model_of, scenario.having("model").variants))
    own = {variant.name: _inputs(variant) for variant in scenario.variants}
    parameters = {name for variant in scenario.variants for name in variant.parameters}
    keys, note = first_of(dict.fromkeys(key for inputs in own.values() for key in inputs), MOST_ROWS, "inputs")
    rows = [("Input", "Variants", "Value")]
    for key in keys:
        users: dict[str, list[str]] = {}
        for name, inputs in own.items():
            users.setdefault(inputs.get(key, "none"), []).append(name)
        heading = _parameter_heading(key, quantities.input(key)) if key in parameters else Quantity(key).title
        for index, (text, names) in enumerate(list(users.items())[:_MOST_VALUES]):
            rows.append((heading if index == 0 else "", "all" if len(users) == 1 else listing(names, 8), text))
        if len(users) > _MOST_VALUES:
            rows.append(("", "the others", f"{len(users) - _MOST_VALUES:,} more values"))
    step = 1 if len(own) > 1 else 2
    return PageTable([list(map(Cell, row[::step])) for row in rows], note) if keys else None


def _inputs(variant: Variant) -> dict[str, str]:
    inputs = assumptions(model_of(variant)) if variant.spec.model else {}
    for label, series in (variant.spec.data or {}).items():
        filters = {**(variant.spec.where or {}), **(series.where or {})}
        # Every location of `for_each` would otherwise get a row of its own.
        chosen = [
            f"for each {column}" if values == [variant.location] else f"{column} is {' or '.join(values)}"
            for column, values in filters.items()
        ]
        chosen += [f"report dates in {series.reported}"] if series.reported else []
        chosen += [f"without its last {counted(series.incomplete, 'day')}"] if series.incomplete else []
        columns = [f"column {series.column}"] if series.column else []
        inputs[f"series {label}"] = ", ".join([Path(series.file).name, series.kind, *columns, *chosen])
    if fit := variant.spec.fit:
        inputs |= {f"fit to {name}": _observed_text(entry) for name, entry in fit.observe.items()}
        for name, estimate in fit.estimate.items():
            if (walk := estimate.random_walk) and name in inputs:
                after = "is held" if walk.after == "hold" else "drifts on"
                inputs[name] = f"a path fitted every {counted(walk.every, 'day')}, which {after} after the data"
            elif (key := name.replace("initial.", "initial ", 1)) in inputs:
                inputs[key] += " (fitted)"
    return inputs


def _observed_text(entry: ObserveSection) -> str:
    """How a series is taken to arise from the model."""
    parts = [
        f"measures {entry.output}",
        "all reported" if entry.reporting is None else f"share reported {entry.reporting}",
    ]
    if entry.delay:
        parts.append(f"mean delay {entry.delay.mean} days (sd {entry.delay.sd})")
    if entry.weekday:
        parts.append("with a weekday effect")
    parts += [f"positives among {entry.of}"] if entry.of else []
    parts += ["summed by week"] if entry.by else []
    return ", ".join(parts)


def _parameter_heading(name: str, quantity: Quantity) -> str:
    """The equations use the name, so it stands beside the label."""
    return quantity.heading if name in quantity.label.split() else f"{quantity.heading}, {name}"
