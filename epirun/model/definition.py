"""A model as its author wrote it: names not yet resolved, and each part with its place in a file."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from epirun.errors import Place
from epirun.expressions.tree import Node, contains
from epirun.model.strata import Strata
from epirun.results import Floats, Indices, Mask


@dataclass(frozen=True)
class Written:
    """An expression or a name, and the text it came from."""

    node: Node
    text: str
    place: Place | None = None
    # The node of a date is the number of its day, which no longer tells.
    is_date: bool = False


@dataclass(frozen=True)
class Schedule:
    """A parameter given by (day, value) points: piecewise constant for `steps`, or interpolated for `linear`."""

    kind: Literal["steps", "linear"]
    points: tuple[tuple[Written, Written], ...]
    place: Place | None = None


@dataclass(frozen=True, eq=False)
class DailyValues:
    """A series as a parameter: `values[d]` holds over [d, d + 1)."""

    values: Floats
    text: str
    place: Place | None = None


@dataclass(frozen=True, eq=False)
class ByGroup:
    """A value for each combination of some dimensions' labels, in the order of `Strata.classes`."""

    dimensions: tuple[str, ...]
    values: tuple["float | Value", ...]
    place: Place | None = None

    @property
    def formulas(self) -> list["Value"]:
        """The values that are not floats, each once: a default is one object, however many groups take it."""
        return list({id(value): value for value in self.values if not isinstance(value, float)}.values())


@dataclass(frozen=True, eq=False)
class PerCell:
    """`share` of a value for each cell: an expression, or numbers in the order of the cells."""

    value: Written | Floats
    text: str
    place: Place | None = None
    share: float = 1.0

    @property
    def is_condition(self) -> bool:
        """Whether it is an indicator: 1 where a comparison holds, and 0 elsewhere."""
        return isinstance(self.value, Written) and contains(self.value.node, "at_most")


Value = Written | Schedule | DailyValues | ByGroup | PerCell


@dataclass(frozen=True, eq=False)
class FlowDefinition:
    """A flow between compartments. With no `source` it is a birth or an import, and with no `target` an exit.

    `amount` is a per-capita rate a day (`rate`) if `per_person`, and otherwise people a day (`total`). `stages` is the
    shape of the Erlang distribution of the stay in the source.
    """

    name: str
    source: str | None
    target: str | None
    amount: Written
    per_person: bool
    place: Place | None = None
    stages: int = 1
    where: Mask | None = None
    # A dimension, and each label's turn in being served. A group that is never served is outside `where`.
    priority: tuple[str, Indices] | None = None


@dataclass(frozen=True)
class OutputDefinition:
    """A daily output: a `count` of flows over the day (incidence), or a `level` at its start (prevalence)."""

    kind: Literal["count", "level"]
    formula: Written


@dataclass(frozen=True)
class Window:
    """From `first` up to `end`, which is excluded. None stands for the start or the end of the run."""

    first: Written | None = None
    end: Written | None = None
    # Whether the text of `end` names the last day, not the one after it.
    is_through: bool = False


@dataclass(frozen=True)
class Move:
    """A pulse: `people` go from one compartment to another, or enter or leave, all at the time `at`."""

    at: Written
    source: str | None
    target: str | None
    people: Written


@dataclass(frozen=True, eq=False)
class Intervention:
    """A change to the model during the run: a `move`, or parameters that are `set` or multiplied.

    Those change throughout `window` or, for a trigger, from the time in it at which `when` holds, until `release` holds
    or `lasts` days have passed. The change builds up linearly over `ramp` days.
    """

    name: str
    place: Place | None = None
    window: Window = Window()
    set: Mapping[str, Written] = field(default_factory=dict)
    multiply: Mapping[str, Written] = field(default_factory=dict)
    ramp: Written | None = None
    when: Written | None = None
    release: Written | None = None
    lasts: Written | None = None
    move: Move | None = None
    where: Mask | None = None


@dataclass(frozen=True, eq=False)
class Mixing:
    """Contacts along one dimension, as `layers`: weighted contact matrices whose rows are the groups being infected.

    With no layers, groups are `separate`, or else mix in proportion to their sizes (proportionate mixing): wholly, or
    in the share `coupling` of their contacts.
    """

    layers: tuple[tuple[Written, Floats], ...] = ()
    normalise: bool = False
    separate: bool = False
    coupling: Written | None = None
    place: Place | None = None


@dataclass(frozen=True, eq=False)
class Movement:
    """People changing their label along one dimension, at `weight * rates[from, to]` a person a day."""

    name: str
    dimension: str
    rates: Floats
    weight: Written
    compartments: tuple[str, ...]
    place: Place | None = None


@dataclass(frozen=True, eq=False)
class Space:
    """What happens on the strata's lattice: the `diffusion` coefficient of each compartment that has one.

    The compartments are mapped on `map_days`. An outbreak has reached a cell once the share `arrival` is infected.
    """

    diffusion: Mapping[str, Written]
    map_days: tuple[int, ...]
    arrival: float
    place: Place | None = None


@dataclass(frozen=True)
class MetricDefinition:
    """One number that sums up a run, such as the peak of a daily column within a window."""

    kind: Literal["peak", "peak_day", "total", "final", "first_day", "value", "days_under", "wave"]
    # The column, the expression of a `value`, the intervention, or the quantity of a wave.
    subject: Written
    window: Window = Window()
    below: Written | None = None
    above: Written | None = None
    at: Written | None = None
    # Which wave, from 1.
    wave: int = 0
    # The groups of which it is taken.
    where: Mask | None = field(default=None, compare=False)
    # The yearly rate at which the days of a total are discounted.
    discount: Written | None = None


@dataclass(frozen=True, eq=False)
class Immunisable:
    """The people of whom the herd-immunity threshold is a share. With no compartments, they are inferred."""

    compartments: tuple[Written, ...] = ()
    where: Mask | None = None


@dataclass(frozen=True)
class Labelling:
    """The label and the unit that an author gave something. Either may be empty."""

    label: str = ""
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Definition:
    """All that a scenario says about one model, which `build_model` checks and turns into a `Model`."""

    compartments: tuple[str, ...]
    # The compartment that holds whoever is not in `initial`.
    rest: str | None
    parameters: Mapping[str, Value]
    flows: tuple[FlowDefinition, ...]
    outputs: Mapping[str, OutputDefinition]
    population: Value | None
    initial: Mapping[str, Value]
    days: int
    start: datetime.date | None = None
    interventions: tuple[Intervention, ...] = ()
    # None asks for the default metrics.
    metrics: Mapping[str, MetricDefinition] | None = None
    # Those that only other variants have. A metric may count the days under them, which are none.
    absent_interventions: tuple[str, ...] = ()
    strata: Strata = field(default_factory=Strata)
    mixing: Mapping[str, Mixing] = field(default_factory=dict)
    movement: tuple[Movement, ...] = ()
    space: Space | None = None
    # The order of the Caputo derivatives, if the scenario gives one.
    order: Written | None = None
    disease_free: Mapping[str, Value] = field(default_factory=dict)
    immunisable: Immunisable = Immunisable()
    # Of compartments, outputs and parameters. Metrics have names of their own.
    labels: Mapping[str, Labelling] = field(default_factory=dict)
    metric_labels: Mapping[str, Labelling] = field(default_factory=dict)
    place: Place | None = None
