"""The tables of `epirun fit`."""

from collections.abc import Collection, Mapping

import numpy as np

from epirun.analysis.fit.calibration import Estimate
from epirun.analysis.fit.fitted import Fit
from epirun.results import Table, by_variant, labelled, stack, table_from_rows


def tables(fits: Mapping[str, Fit]) -> dict[str, Table]:
    """By file name, the rows of all variants. `posterior` and `draws` are left out if no variant has a posterior."""
    parts = {
        "estimates": lambda fit: estimate_rows(fit.calibration.parameters),
        "fit": _fitted_rows,
        "summary": _summary_row,
        "posterior": lambda fit: table_from_rows({"parameter": n, **m._asdict()} for n, m in fit.marginals.items()),
        "draws": lambda fit: {"draw": np.arange(len(fit.posterior.points)), **fit.draws} if fit.posterior else {},
    }
    return {key: table for key, rows in parts.items() if (table := by_variant({n: rows(f) for n, f in fits.items()}))}


def summary(fits: Mapping[str, Fit], distinct: Collection[str]) -> Table:
    """The table for the terminal and the report: all metrics, and the parameters of each `distinct` fit."""
    own = {name: fit.calibration.parameters if name in distinct else {} for name, fit in fits.items()}
    return by_variant({name: estimate_rows(own[name] | fit.calibration.derived) for name, fit in fits.items()})


def estimate_rows(estimates: Mapping[str, Estimate]) -> Table:
    """One row for each estimate, with its interval and flags."""
    return table_from_rows(
        {"parameter": name, "value": found.value, "lower": found.lower, "upper": found.upper, "flag": found.flag}
        for name, found in estimates.items()
    )


def _fitted_rows(fit: Fit) -> Table:
    model, parts = fit.problem.model, []
    for observation, curve, band in zip(fit.problem.observations, fit.curves, fit.bands, strict=True):
        days = observation.shown.last
        table: Table = {"day": days, "date": model.dates(days)} if model.start else {"day": days}
        table |= {"observed": observation.shown.values, "fitted": curve, **band}
        if np.ndim(observation.shown.weights):
            table["weight"] = np.asarray(observation.shown.weights)
        parts.append(labelled(table, series=observation.name))
    return stack(parts)


def _summary_row(fit: Fit) -> Table:
    row: dict[str, float | str] = {"rmse": fit.rmse, "aic": fit.calibration.aic}
    row |= {name: metric.value for name, metric in fit.calibration.derived.items()}
    for name, metric in fit.calibration.derived.items():
        row |= {f"{name}_lower": metric.lower, f"{name}_upper": metric.upper, f"{name}_flag": metric.flag}
    return table_from_rows([row])
