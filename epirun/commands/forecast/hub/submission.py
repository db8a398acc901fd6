"""The files that a hub takes: forecasts under its columns, at its levels and within its bounds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from epirun.commands.forecast.hub.rounds import Hub, HubRequest
from epirun.commands.forecast.hub.targets import Answer
from epirun.commands.forecast.hub.validation import faults_of
from epirun.data.hub_tasks import NA, OutputType, date_text
from epirun.data.messages import quoted
from epirun.errors import InputError, Problem, suggest
from epirun.hubverse import LEVELS, Forecast, Peak
from epirun.observation.series import Warn
from epirun.results import Floats, Table

# The levels 0 and 1 have no normal score, and stand for these.
_EXTREME_LEVEL = 1e-4
_PROBABILITY_DECIMALS = 10

# The task ids and the output type, then the output type ids and their values.
Block = tuple[dict[str, str], Sequence[str], Floats]


def submissions(hub: Hub, forecasts: Sequence[Forecast], peaks: Sequence[Peak], warn: Warn) -> dict[str, Table]:
    """A checked table for each round among the forecasts, by the name of its file."""
    section = hub.section
    rounds: dict[int, list[Block]] = defaultdict(list)
    # Each place that is left out, and the targets for which.
    left_out: dict[str, dict[str, None]] = defaultdict(dict)
    for forecast in forecasts:
        if blocks := list(_weekly_blocks(hub, forecast)):
            rounds[forecast.reference_day] += blocks
        else:
            left_out[forecast.location][forecast.target] = None
    if left_out:
        targets = dict.fromkeys(target for own in left_out.values() for target in own)
        message = f"The hub takes no forecast of {quoted(targets)} for {quoted(left_out)}"
        if not rounds:
            remedy = (
                f"Name it as the hub does, by `for_each` or `where`. {suggest(next(iter(left_out)), hub.locations())}"
            )
            raise InputError(f"{message}, so its file would be empty.", section.place("tasks"), remedy)
        warn(f"{message}. These are left out of its file.")
    for peak in peaks:
        if peak.reference_day in rounds:
            rounds[peak.reference_day] += _peak_blocks(hub, peak)
    tables = {f"{date_text(day)}-{section.model}.csv": _table(rounds[day]) for day in sorted(rounds)}
    warnings: list[str] = []
    for name, table in tables.items():
        if faults := faults_of(name, table, hub.groups, warnings.append, section.horizon_1_ends):
            place = section.place("tasks")
            raise InputError(
                Problem(f"The hub would refuse {name}. {one.message}", place, one.remedy) for one in faults
            )
    for warning in dict.fromkeys(warnings):
        warn(warning)
    return tables


def _weekly_blocks(hub: Hub, forecast: Forecast) -> Iterator[Block]:
    request = hub.request(forecast.target, forecast.reference_day)
    group = request.group
    week = {group.horizon_column: str(forecast.horizon), group.end_column: date_text(forecast.end_day)}
    rows = []
    for answer, row in _rows(hub, request, request.weekly, forecast):
        listed = answer.task.task_ids
        own = {column: value for column, value in week.items() if column and listed[column].values != (NA,)}
        rows.append((answer, row | own, all(value in listed[column].values for column, value in own.items())))
    # Model tasks may overlap. A week that none of them takes is written all the same, for the check to name.
    for answer, row, _ in sorted(rows, key=lambda one: not one[2])[:1]:
        yield from _quantile_blocks(answer, row, forecast.levels, forecast.values)


def _peak_blocks(hub: Hub, peak: Peak) -> Iterator[Block]:
    request = hub.request(peak.target, peak.reference_day)
    for answer, row in _rows(hub, request, request.peaks, peak):
        if "quantile" in answer.output_types:
            yield from _quantile_blocks(answer, row, tuple(LEVELS.tolist()), peak.heights)
        elif request.peak_days(peak.reference_day) and (ids := answer.task.outputs["pmf"].ids):
            own = dict(zip(map(date_text, peak.end_days), peak.probabilities, strict=True))
            dates = sorted({*own, *ids.required})
            yield row | {"output_type": "pmf"}, dates, _summing_to_one(np.array([own.get(one, 0.0) for one in dates]))


def _rows(
    hub: Hub, request: HubRequest, answers: list[Answer], made: Forecast | Peak
) -> Iterator[tuple[Answer, dict[str, str]]]:
    """The answers that take the forecast's round and place, each with its task ids but for those of the week."""
    group = request.group
    known = {group.round_column: date_text(made.reference_day), group.location_column: hub.location(made.location)}
    for answer in request.open_on(made.reference_day, answers):
        own = {column: value or "" for column, value in known.items() if column}
        if all(value in answer.task.task_ids[column].values for column, value in own.items()):
            yield answer, answer.fixed | own


def _quantile_blocks(answer: Answer, row: dict[str, str], levels: tuple[float, ...], values: Floats) -> Iterator[Block]:
    for kind in answer.output_types:
        output = answer.task.outputs[kind]
        ids = sorted(output.ids.values, key=float) if kind == "quantile" and output.ids else [NA]
        wanted = tuple(map(float, ids)) if kind == "quantile" else (0.5,)
        yield row | {"output_type": kind}, ids, _bounded(_quantiles_at(wanted, levels, values), output)


def _quantiles_at(wanted: tuple[float, ...], levels: tuple[float, ...], values: Floats) -> Floats:
    """Straight lines against the normal score, which keep a tail's shape. The outermost go on beyond our levels."""
    at, known = _normal_scores(wanted), _normal_scores(levels)
    found = np.interp(at, known, values)
    found += np.minimum(at - known[0], 0) * (values[1] - values[0]) / (known[1] - known[0])
    found += np.maximum(at - known[-1], 0) * (values[-1] - values[-2]) / (known[-1] - known[-2])
    return np.maximum(found, min(values.min(), 0))


@lru_cache(maxsize=16)
def _normal_scores(levels: tuple[float, ...]) -> Floats:
    inner = [{0.0: _EXTREME_LEVEL, 1.0: 1 - _EXTREME_LEVEL}.get(level, round(level, 12)) for level in levels]
    return np.array([NormalDist().inv_cdf(level) for level in inner])


def _bounded(values: Floats, output: OutputType) -> Floats:
    if output.is_integer:
        return np.clip(np.rint(values), np.ceil(output.minimum), np.floor(output.maximum))
    return np.clip(values, output.minimum, output.maximum)


def _summing_to_one(probabilities: Floats) -> Floats:
    """Rounded so that the digits in the file add up to 1. The likeliest week takes what rounding leaves over."""
    whole = 10**_PROBABILITY_DECIMALS
    parts = np.rint(probabilities / probabilities.sum() * whole)
    parts[parts.argmax()] += whole - parts.sum()
    return parts / whole


def _table(blocks: list[Block]) -> Table:
    """Every column but `value` is text, so that it is written as the hub spells it."""
    rows, ids, values = zip(*blocks, strict=True)
    sizes = [len(own) for own in ids]
    table = {column: np.repeat(np.array([row[column] for row in rows], dtype=object), sizes) for column in rows[0]}

    table["output_type_id"] = np.array([one for own in ids for one in own], dtype=object)
    table["value"] = np.concatenate(values)
    return table
