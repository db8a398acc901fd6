"""The keys of a scenario."""

import json
from typing import Annotated, Any, Literal

from pydantic import Field

from epirun.scenario.fields import Count, Date, Label, Name, Number, OneOrMore, Section
from epirun.scenario.merging import BY_NAME
from epirun.scenario.sections.data import PeriodSection, SeriesSection
from epirun.scenario.sections.fit import CompareSection, FitSection, ProjectSection
from epirun.scenario.sections.forecast import BacktestSection, ForecastSection, ScoreSection
from epirun.scenario.sections.interventions import InterventionSection
from epirun.scenario.sections.memory import FractionalSection
from epirun.scenario.sections.metrics import MetricSection
from epirun.scenario.sections.model import ImmunisableSection, ModelChoice
from epirun.scenario.sections.nowcast import NowcastChoice
from epirun.scenario.sections.optimise import OptimiseSection
from epirun.scenario.sections.rt import RtSection
from epirun.scenario.sections.space import SpaceSection
from epirun.scenario.sections.strata import Labels, Mixing, MovementSection
from epirun.scenario.sections.sweep import SweepSection
from epirun.scenario.sections.uncertainty import Draws, StochasticSection
from epirun.scenario.sections.values import ParameterValue, Population, Value

FORMAT = 1
MOST_DAYS, USUAL_DAYS = 200_000, 365
# With `for_each`, there may be more than most countries have municipalities.
MOST_VARIANTS, MOST_LOCATED_VARIANTS = 5_000, 20_000


class Spec(Section):
    """The keys that a scenario and each of its variants may hold."""

    description: Label | None = None
    """Any text."""
    model: ModelChoice | None = None
    """A built-in model (`epirun models` lists them), a model file, or a model written here."""
    population: Population | None = None
    """The people at t = 0."""
    start: Date | None = None
    """The date of day 0. Needed as soon as a date is used."""
    days: Annotated[Count, Field(le=MOST_DAYS)] | None = None
    """How many days to simulate."""
    initial: dict[Name, Value] | None = None
    """The people in each compartment at t = 0. The model's `rest` compartment takes the remainder."""
    disease_free: dict[Name, Value] | None = None
    """The people in each compartment before any infection or immunisation, for R0. By default, from `initial`."""
    immunisable: ImmunisableSection | None = None
    """Who could be immunised, for the herd-immunity threshold."""
    parameters: dict[Name, ParameterValue] | None = None
    """Numbers, expressions and schedules, by name. Each may have a `label` and a `unit`."""
    interventions: dict[Name, InterventionSection] | None = None
    """Changes during the run, by name."""
    metrics: dict[Name, MetricSection] | None = None
    """The columns of the summary, by name."""
    max_step: Annotated[Number, Field(ge=1e-4, le=1)] | None = None
    """The solver's longest step in days. Lower it for a smooth pulse of an unusual form, with an sd below 0.05 day."""
    strata: dict[Name, Labels] | None = None  # type: ignore[valid-type]
    """The dimensions along which people are grouped, each with its labels."""
    mixing: dict[Name, Mixing] | None = None
    """How the groups of each dimension meet."""
    movement: dict[Name, MovementSection] | None = None
    """People changing group, by name."""
    space: SpaceSection | None = None
    """Runs the model in each cell of a line or a grid, with diffusion between them."""
    fractional: FractionalSection | None = None
    """Gives the model memory, by time derivatives of an order below 1."""
    baseline: Label | None = None
    """The variant against which cases and deaths averted are counted. By default, one named baseline."""
    stochastic: StochasticSection | None = None
    """Makes the runs stochastic."""
    draws: Draws | None = None
    """Uncertain parameters: a file of draws, such as a fit writes, or distributions. Each draw is run."""
    sweep: SweepSection | None = None
    """The runs of `epirun sweep`."""
    optimise: OptimiseSection | None = None
    """What `epirun optimise` chooses, and to what end."""
    where: dict[Name, OneOrMore[Label]] | None = None
    """Keep the rows of every series in which each named column has one of the given values."""
    period: PeriodSection | None = None
    """The days of every series to keep."""
    data: dict[Name, SeriesSection] | None = None
    """Series of observations, by name."""
    nowcast: NowcastChoice | None = None
    """How to allow for reports that are still to come. With false, counts are used as they stand."""
    rt: RtSection | None = None
    """What `epirun rt` estimates."""
    fit: FitSection | None = None
    """What `epirun fit` estimates."""
    project: ProjectSection | None = None
    """What `epirun project` projects."""
    compare: CompareSection | None = None
    """What `epirun compare` projects."""
    forecast: ForecastSection | None = None
    """What `epirun forecast` and `epirun backtest` forecast."""
    backtest: BacktestSection | None = None
    """The past dates from which `epirun backtest` forecasts."""
    score: ScoreSection | None = None
    """The forecasts that `epirun score` scores."""


class FileSpec(Spec):
    """An epirun scenario."""

    format: Literal[1] = 1
    """The version of the scenario format. A missing value means 1."""
    name: Label | None = None
    """The name of the results' folder. By default, the file's name."""
    extends: Label | None = None
    """A scenario file whose keys this one inherits."""
    for_each: Label | None = None
    """A column of the data, such as that of regions. Each variant is run for each of its values."""
    variants: dict[Name, Spec | None] | None = None
    """Alternatives to run side by side, each with the keys that it changes."""


FILE_KEYS = tuple(key for key in FileSpec.model_fields if key not in Spec.model_fields)


def json_schema() -> dict[str, Any]:
    """The schema of a file. There, unlike in a merged scenario, `null` may remove an inherited entry."""
    # A value's form is told by its keys, and an editor may find that it fits two.
    schema = json.loads(json.dumps(FileSpec.model_json_schema()).replace('"oneOf":', '"anyOf":'))
    for properties in (schema["properties"], schema["$defs"]["Spec"]["properties"]):
        for key in properties.keys() & BY_NAME:
            mapping = properties[key]["anyOf"][0]
            mapping["additionalProperties"] = {"anyOf": [mapping["additionalProperties"], {"type": "null"}]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "epirun scenario"}
