"""The draws of parameters that a variant inherits from a fit."""

from typing import Any

import numpy as np

from epirun.errors import InputError, Place, suggest
from epirun.model.knots import knots_of, owner
from epirun.results import Floats
from epirun.scenario.document import Text
from epirun.scenario.effects import varied_in_vain
from epirun.scenario.model.building import check_changeable, model_of
from epirun.scenario.sections.uncertainty import MOST_RUNS
from epirun.scenario.variant import LOCATION_MARK, Variant

_NOT_PARAMETERS = ("variant", "draw", "run")
# The column in which a fit marks draws that have not converged. No parameter has a point in its name.
FLAG_COLUMN = "draws.flag"


def read_draws(variant: Variant, all_variants: list[Variant]) -> dict[str, Floats]:
    """For each parameter, its value in every draw. Empty unless `draws` names a file."""
    section = variant.spec.draws
    if section is None or section.file is None:
        return {}
    from epirun.data.grid import read_grid
    from epirun.data.titles import table_rows

    file = section.file
    grid = read_grid(variant.log.locate(file))
    rows = grid.rows()
    top, *filled = table_rows(rows) or [0]
    header = rows[top]
    owners = [rows[index][header.index("variant")] if "variant" in header else "" for index in filled]
    present = list(dict.fromkeys(owners))
    source = _source(variant, section.variant or _fitted_for(variant, present, all_variants), present, file.place)
    chosen = [index for index, owner in zip(filled, owners, strict=True) if owner == source]
    if not 0 < len(chosen) <= MOST_RUNS:
        raise InputError(f"'{file}' has {len(chosen):,} draws.", file.place, f"Give 1 to {MOST_RUNS:,}.")
    numbers, draws = grid.numbers()[chosen], {}
    for column, name in enumerate(header):
        # A name such as `dead.dispersion` belongs to the observations, and an empty column to another variant.
        is_other = "." in owner(name) and not name.startswith("initial.")
        if name in _NOT_PARAMETERS or is_other or not any(rows[index][column] for index in chosen):
            continue
        for row in np.flatnonzero(np.isnan(numbers[:, column]))[:1]:
            raise InputError(f"This draw of '{name}' is not a number.", grid.place(chosen[row]), "Correct it.")
        if name in draws:
            raise InputError(f"There are two columns '{name}'.", grid.place(top), "Remove one.")
        draws[name] = numbers[:, column]
    if not draws:
        raise InputError("No column holds a parameter.", grid.place(top), "Name the draws.csv of a fit.")
    if FLAG_COLUMN in header and rows[chosen[0]][header.index(FLAG_COLUMN)]:
        variant.warn(f"The fit that made the draws in {file.path.name} had not converged, so their ranges are rough.")
    # This may look through all the variants, and is the same for each that has these columns.
    places, once = dict.fromkeys(map(owner, draws), grid.place(top)), variant.source.inherited.once
    if problems := once(
        ("draws", *places.items()), lambda: varied_in_vain(places, "Drawing", all_variants), all_variants
    ):
        raise InputError(problems)
    unused = set()
    for name in places:
        # A fitted scenario gives each variant its own estimates, which its own draws are to replace.
        is_fitted = source == variant.name or _is_inherited(variant, name, source, all_variants)
        if name in variant.own_names and (not is_fitted or name in variant.set_names):
            variant.warn(f"'{name}' keeps the value that was set for it, and so is the same in every draw.")
            unused.add(name)
        elif not variant.can_vary(name):
            unused.add(name)
        elif knots := knots_of(name, draws):
            _check_path(variant, name, knots, name in draws, grid.place(top))
    kept = {name: values for name, values in draws.items() if owner(name) not in unused}
    model = model_of(variant, kept)
    for name in kept:
        check_changeable(variant, model, Text(name, file.place))
    return kept


def _check_path(variant: Variant, name: str, knots: dict[str, float], is_constant_too: bool, place: Place) -> None:
    """Refuse knots that make no path, and warn of a run that outlasts the drift in its draws."""
    if is_constant_too or name == "population":
        raise InputError(f"'{name}' cannot have both one value and a path.", place, "Remove one of them.")
    if len(set(knots.values())) < len(knots):
        raise InputError(f"Two columns give '{name}' on the same day.", place, "Remove one.")
    estimate = variant.spec.fit.estimate.get(name) if variant.spec.fit else None  # type: ignore[call-overload]
    holds = estimate and estimate.random_walk and estimate.random_walk.after == "hold"
    if (last := max(knots.values())) < model_of(variant).days and not holds:
        variant.warn(
            f"The draws of '{name}' end on day {last:g}, and it is held from then on, so later ranges are too narrow. "
            "Fit with as many `days` as you simulate."
        )


def _is_inherited(variant: Variant, name: str, source: str, all_variants: list[Variant]) -> bool:
    """Whether a what-if has the very value that was fitted for its location, which a fitted scenario writes out."""

    def value_in(other: Variant) -> object:
        values: dict[Any, Any] = other.parameters | {"population": other.spec.population}  # type: ignore[operator]
        return (values | {f"initial.{key}": own for key, own in (other.spec.initial or {}).items()}).get(name)

    if not variant.location:
        return False
    by_name = variant.source.inherited.once("by name", lambda: {v.name: v for v in all_variants}, all_variants)
    return source in by_name and value_in(by_name[source]) == value_in(variant)


def _fitted_for(variant: Variant, present: list[str], all_variants: list[Variant]) -> str | None:
    """For a what-if beside fitted variants, the one whose values it has: the baseline, or else the first."""
    if variant.spec.fit or variant.name in present or len(present) < 2:
        return None
    fitted = [other for other in all_variants if other.spec.fit and other.location == variant.location]
    baseline = [other for other in fitted if other.local_name == (variant.spec.baseline or "baseline")]
    return next((other.name for other in (*baseline, *fitted) if other.name in present), None)


def _source(variant: Variant, named: str | None, present: list[str], place: Place) -> str:
    if named is None and variant.location and variant.name not in present:
        named = next((name for name in present if name.startswith(variant.location + LOCATION_MARK)), None)
    if named is not None and named not in present:
        raise InputError(f"The draws have no variant '{named}'.", place, suggest(named, present))
    if named is None and len(present) > 1 and variant.name not in present:
        remedy = f"Choose one, as in `draws: {{file: ..., variant: {present[0]}}}`."
        raise InputError(f"The draws are those of {len(present)} variants.", place, remedy)
    return named or (variant.name if variant.name in present else "".join(present))
