"""The tables of `epirun fit`."""

from collections.abc import Collection, Mapping

import numpy as np

from epirun.analysis.ensemble import band_table
from epirun.analysis.fit.calibration import NOT_CONVERGED, Estimate
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.misfit import MISFIT
from epirun.analysis.fit.particle.fitted import ParticleFit
from epirun.analysis.fit.posterior import LAPLACE
from epirun.analysis.simulation import time_columns
from epirun.commands.fit.findings import quoted_metrics
from epirun.results import Table, by_variant, labelled, row_count, select, stack, table_from_rows
from epirun.scenario.draws import FLAG_COLUMN


def tables(fits: Mapping[str, Fit]) -> dict[str, Table]:
    """By file name, the rows of all variants. A table that no variant has is left out."""
    parts = {
        "estimates": lambda fit: _with_method(fit, estimate_rows(fit.parameters)),
        "paths": _path_rows,
        "filtered": _filtered_rows,
        "fit": _fitted_rows,
        "errors": _error_rows,
        "summary": _summary_row,
        "posterior": _posterior_rows,
        "draws": _draw_rows,
    }
    return {key: table for key, rows in parts.items() if (table := by_variant({n: rows(f) for n, f in fits.items()}))}


def summary(fits: Mapping[str, Fit], distinct: Collection[str]) -> Table:
    """The table for the terminal and the report: all metrics, and the parameters of each `distinct` fit."""
    own = {name: fit.parameters if name in distinct else {} for name, fit in fits.items()}
    # A path brings rows enough.
    metrics = {name: quoted_metrics(fit) if fit.paths else fit.metrics for name, fit in fits.items()}
    return by_variant({name: estimate_rows(own[name] | metrics[name]) for name in fits})


def _with_method(fit: Fit, rows: Table) -> Table:
    method = "monte-carlo-profile" if isinstance(fit, ParticleFit) else LAPLACE if fit.problem.walks else "profile"
    return rows and rows | {"method": np.full(row_count(rows), method, object)}


def _filtered_rows(fit: Fit) -> Table:
    """By day. A level has one more than a count, for the end of the last."""
    if not isinstance(fit, ParticleFit):
        return {}
    rows = stack(band_table(fit.problem.model, {name: own}) for name, own in fit.calibration.states.quantiles.items())
    in_order = select(rows, np.argsort(rows["day"], kind="stable"))
    return {name: in_order[name] for name in ("day", "date", "output", "quantile", "value") if name in rows}


def _posterior_rows(fit: Fit) -> Table:
    method = fit.posterior.method if fit.posterior else ""
    return table_from_rows({"parameter": n, **m._asdict(), "method": method} for n, m in fit.marginals.items())


def _draw_rows(fit: Fit) -> Table:
    """Draws that have not converged say so themselves, since the file may travel alone."""
    if not fit.posterior:
        return {}
    rows = {"draw": np.arange(fit.posterior.count), **fit.draws}
    if not fit.posterior.overall.is_converged:
        rows[FLAG_COLUMN] = np.full(fit.posterior.count, NOT_CONVERGED, object)
    return rows


def _path_rows(fit: Fit) -> Table:
    return stack(
        labelled(
            time_columns(fit.problem.model) | dict(zip(("value", "lower", "upper"), rows, strict=True)), parameter=name
        )
        for name, rows in fit.paths.items()
    )


def _error_rows(fit: Fit) -> Table:
    return table_from_rows(
        {
            "series": observation.name,
            "rmse": rmse,
            "median_error": residuals.median_error,
            "total_error": residuals.total_error,
            "flag": MISFIT if residuals.is_misfit else "",
        }
        for observation, rmse, residuals in zip(fit.problem.observations, fit.series_rmse, fit.residuals, strict=True)
    )


def estimate_rows(estimates: Mapping[str, Estimate]) -> Table:
    """One row for each estimate, with its interval and flags."""
    return table_from_rows(
        {"parameter": name, "value": found.value, "lower": found.lower, "upper": found.upper, "flag": found.flag}
        for name, found in estimates.items()
    )


def _fitted_rows(fit: Fit) -> Table:
    model, parts = fit.problem.model, []
    for observation, curve, band in zip(fit.problem.observations, fit.curves, fit.bands, strict=True):
        table = time_columns(model, observation.shown.last)
        table |= {"observed": observation.shown.values, "fitted": curve, **band}
        if np.ndim(observation.shown.trials):
            table["tests"] = np.asarray(observation.shown.trials)
        if np.ndim(observation.shown.weights):
            table["weight"] = np.asarray(observation.shown.weights)
        parts.append(labelled(table, series=observation.name))
    return stack(parts)


def _summary_row(fit: Fit) -> Table:
    row: dict[str, float | str] = {"rmse": fit.rmse, "aic": fit.calibration.aic}
    if isinstance(fit, ParticleFit):
        found = fit.calibration.log_likelihood
        row |= {"log_likelihood": found.value, "log_likelihood_se": found.standard_error}
    row |= {name: metric.value for name, metric in fit.metrics.items()}
    for name, metric in fit.metrics.items():
        row |= {f"{name}_lower": metric.lower, f"{name}_upper": metric.upper, f"{name}_flag": metric.flag}
    return table_from_rows([row])
