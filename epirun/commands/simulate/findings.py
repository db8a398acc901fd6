"""Variants side by side: what each averts against a baseline, and what they show in sentences."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from epirun.analysis.ensemble import summarised
from epirun.analysis.simulation import Simulation
from epirun.writers.wording import rounded_text

MOST_SENTENCES = 8


def with_averted(run: Simulation, baseline: Simulation) -> Simulation:
    """Uncertain variants are compared run by run, since they share their draws."""
    averted = {}
    for name in ("cases", "deaths"):
        if name in run.totals and name in baseline.totals:
            ours, theirs = run.totals[name], baseline.totals[name]
            averted[f"{name}_averted"] = (theirs if len(ours) in (1, len(theirs)) else theirs.mean()) - ours
    if not (run.runs or baseline.runs):
        return replace(run, metrics=run.metrics | {name: float(value[0]) for name, value in averted.items()})
    return replace(run, metrics=run.metrics | summarised(averted), runs=run.runs and run.runs | averted)


def findings(runs: Mapping[str, Simulation], baseline: str | None) -> list[str]:
    sentences = []
    for name, run in list(runs.items())[:MOST_SENTENCES]:
        parts = [_course(run), _averted(run, baseline) if name != baseline else "", _extinction(run)]
        if text := " ".join(filter(None, parts)):
            sentences.append(f"{name}: {text}" if len(runs) > 1 else text)
    return sentences


def _amount(value: float, noun: str, ends: Sequence[float]) -> str:
    return f"{rounded_text(value)} {noun}" + f" (95% range {' to '.join(map(rounded_text, ends))})" * bool(ends)


def _range(values: np.ndarray) -> list[float]:
    return np.quantile(values, [0.025, 0.975]).tolist() if len(values) > 1 else []


def _course(run: Simulation) -> str:
    counted = [name for name in ("cases", "deaths") if name in run.totals] or list(run.totals)[:1]
    if not counted or not all(np.isfinite(run.totals[name]).all() for name in counted):
        return ""
    totals = " and ".join(_amount(run.totals[name].mean(), name, _range(run.totals[name])) for name in counted)
    rows = run.daily[counted[0]]
    day = int(rows.argmax())
    when = str(run.daily["date"][day]) if "date" in run.daily else f"day {day}"
    subject = f"Mean daily {counted[0]}" if run.runs else f"Daily {counted[0]}"
    verb = "are still rising at the end, at" if day == len(rows) - 1 else "peak at"
    peak = f" {subject} {verb} {rounded_text(rows[day])} on {when}." if np.ptp(rows) > 0 else ""
    return f"Over {run.model.days:,} day{'s' * (run.model.days > 1)} there are {totals}.{peak}"


def _averted(run: Simulation, baseline: str | None) -> str:
    parts = []
    for name in ("cases", "deaths"):
        if (mean := run.metrics.get(f"{name}_averted")) is not None:
            # Rounding is all that tells equal runs apart.
            mean = mean if abs(mean) > 1e-7 * run.totals[name].mean() else 0
            ends = [run.metrics[key] for end in ("lower", "upper") if (key := f"{name}_averted_{end}") in run.metrics]
            sign, word = (1, "fewer") if mean >= 0 else (-1, "more")
            parts.append(_amount(sign * mean, f"{word} {name}", sorted(sign * end for end in ends)))
    return f"That is {' and '.join(parts)} than in {baseline}." if parts else ""


def _extinction(run: Simulation) -> str:
    share = run.metrics.get("extinction_probability")
    return f"It dies out early in {share:.1%} of the runs." if share else ""
