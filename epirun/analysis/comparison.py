"""Variants side by side: what each averts against a baseline, and what they show in sentences."""

from collections.abc import Mapping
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
            averted[f"{name}_averted"] = (theirs if len(theirs) == len(ours) else theirs.mean()) - ours
    if not run.runs:
        return replace(run, metrics=run.metrics | {name: float(value[0]) for name, value in averted.items()})
    return replace(run, metrics=run.metrics | summarised(averted), runs=run.runs | averted)


def findings(runs: Mapping[str, Simulation], baseline: str | None) -> list[str]:
    sentences = []
    for name, run in list(runs.items())[:MOST_SENTENCES]:
        parts = [_course(run), _averted(run, baseline) if name != baseline else "", _extinction(run)]
        if text := " ".join(filter(None, parts)):
            sentences.append(f"{name}: {text}" if len(runs) > 1 else text)
    return sentences


def _amount(values: np.ndarray, noun: str) -> str:
    text = f"{rounded_text(values.mean())} {noun}"
    if len(values) == 1:
        return text
    lower, upper = map(rounded_text, np.quantile(values, [0.025, 0.975]))
    return f"{text} (95% range {lower} to {upper})"


def _course(run: Simulation) -> str:
    counted = [name for name in ("cases", "deaths") if name in run.totals] or list(run.totals)[:1]
    if not counted or not all(np.isfinite(run.totals[name]).all() for name in counted):
        return ""
    totals = " and ".join(_amount(run.totals[name], name) for name in counted)
    rows = run.daily[counted[0]]
    day = int(rows.argmax())
    when = str(run.daily["date"][day]) if "date" in run.daily else f"day {day}"
    subject = f"Mean daily {counted[0]}" if run.runs else f"Daily {counted[0]}"
    verb = "are still rising at the end, at" if day == len(rows) - 1 else "peak at"
    peak = f" {subject} {verb} {rounded_text(rows[day])} on {when}." if np.ptp(rows) > 0 else ""
    return f"Over {run.model.days:,} days there are {totals}.{peak}"


def _averted(run: Simulation, baseline: str | None) -> str:
    parts = []
    for name in ("cases", "deaths"):
        if (mean := run.metrics.get(f"{name}_averted")) is not None:
            values = run.runs.get(f"{name}_averted", np.array([mean]))
            parts.append(_amount(values, f"fewer {name}") if mean >= 0 else _amount(-values, f"more {name}"))
    return f"That is {' and '.join(parts)} than in {baseline}." if parts else ""


def _extinction(run: Simulation) -> str:
    share = run.metrics.get("extinction_probability")
    return f"It dies out early in {share:.1%} of the runs." if share else ""
