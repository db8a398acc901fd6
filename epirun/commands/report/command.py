"""Everything that a scenario asks for, as one page to hand on."""

import os
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from epirun.analysis.thresholds.numbers import thresholds
from epirun.commands.check import command as check
from epirun.commands.check.description import assumptions, equations
from epirun.commands.check.findings import threshold_sentences
from epirun.commands.fit.fitted_scenario import leading_fit
from epirun.errors import InputError
from epirun.results import Outcome, Result, Table
from epirun.scenario.load import Changes, Scenario, load_scenario
from epirun.scenario.saving import yaml_text
from epirun.workflows.limits import check_report
from epirun.workflows.record import input_hashes, versions
from epirun.workflows.registry import COMMANDS, PARTS
from epirun.workflows.runner import Keywords, Options, Source, run, variant_warnings
from epirun.writers.page import Page, PageSection, page_html
from epirun.writers.tables import write_csv
from epirun.writers.wording import merged_sentences

# Variants that agree in these and in its own key get the same result from a command that runs no model.
_DATA_KEYS = ("data", "where", "period", "population", "forecast")
_MOST_FIGURES, _MOST_COLUMNS = 8, 8


def report(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Write `report.html` into the folder `out`. The tables are the summaries of the commands that it ran."""
    if keywords.get("out") is None:
        raise TypeError("report() needs `out`, the folder for report.html.")
    return run("report", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    check_report(scenario)
    described = check.compute(scenario, options)
    parts: dict[str, Outcome] = {}
    # Sweeps here keep no journal, and so leave the report's folder alone.
    inner, calibrated = replace(options, folder=None, returns_tables=False), scenario
    for command, (_, key, _) in PARTS.items():
        source = calibrated if command in ("simulate", "sweep") else _to_fit(scenario) if command == "fit" else scenario
        if not (chosen := _distinct(source.having(key), key)).variants:
            continue
        # Each section shows its own warnings. The first also gets those of reading the scenario.
        for variant in chosen.variants if parts else ():
            variant.warnings = []
        with tempfile.TemporaryDirectory() as folder:
            if command == "fit":
                chosen = source
            if command == "simulate" and "fit" in parts:
                chosen, calibrated = _calibrated(scenario, parts["fit"], Path(folder))
            part = parts[command] = COMMANDS[command].module().compute(chosen, inner)
        part.warnings = variant_warnings(chosen) + part.warnings + part.failure.splitlines()
    if not parts:
        remedy = f"Add one of {', '.join(part.key for part in PARTS.values())}."
        raise InputError("The scenario asks for nothing to report.", scenario.variants[0].place(), remedy)

    outcome = Outcome({command: part.summary for command, part in parts.items()})
    outcome.findings = [sentence for part in parts.values() for sentence in part.findings[: part.key_findings]]
    outcome.warnings = [warning for part in parts.values() for warning in part.warnings]
    outcome.failure = "\n".join(part.failure for part in parts.values() if part.failure)
    for key in ("engine", "seeds"):
        outcome.record[key] = {command: part.record[key] for command, part in parts.items() if part.record.get(key)}
    for variant in scenario.variants:
        variant.warnings = []
    options.progress("Drawing", 0, 1)
    outcome.files["report.html"] = page_html(_page(scenario, calibrated, described, parts, outcome))
    return outcome


def _to_fit(scenario: Scenario) -> Scenario:
    """The chosen what-ifs need fitted values, and what they avert needs a fitted baseline, chosen or not."""
    needed = scenario.with_baseline().variants
    if not any(variant.spec.fit for variant in needed):
        needed = needed + [variant for variant in scenario.all_variants if variant.spec.fit][:1]
    return replace(scenario, variants=needed)


def _distinct(scenario: Scenario, key: str) -> Scenario:
    """What-if variants share their data, and one estimate of R or one forecast serves them all."""
    if key not in ("rt", "forecast", "compare", "backtest"):
        return scenario
    seen: dict[str, Any] = {}
    for variant in scenario.variants:
        keys, spec = variant.resolved(), variant.spec
        runs_model = (
            key != "rt"
            and spec.forecast
            and "model" in [*spec.forecast.method, *(spec.backtest.methods if spec.backtest else ())]
        )
        seen.setdefault(repr(keys if runs_model else [keys.get(each) for each in (key, *_DATA_KEYS)]), variant)
    return replace(scenario, variants=list(seen.values()))


def _calibrated(scenario: Scenario, fit: Outcome, folder: Path) -> tuple[Scenario, Scenario]:
    """The scenario with its fitted values in place of the search's starts: with any draws, and without."""
    (folder / "fitted.yaml").write_text(str(fit.files["fitted.yaml"]), encoding="utf-8")
    fitted = {
        variant.name: variant for variant in load_scenario(folder / "fitted.yaml", Changes(recorded=True)).variants
    }
    plain = [fitted.get(variant.name, variant) for variant in scenario.all_variants]
    uncertain = plain
    if draws := fit.tables.get("draws"):
        with (folder / "draws.csv").open("wb") as file:
            write_csv(draws, file)
        sampled = dict.fromkeys(draws["variant"])
        sources = {v.name: v.name if v.spec.fit else leading_fit(scenario, sampled) for v in plain if v.spec.model}
        uncertain = [
            v.changed({"draws": {"file": folder / "draws.csv", "variant": sources[v.name]}})
            if sources.get(v.name) in sampled
            else v
            for v in plain
        ]
    chosen = [variant.name for variant in scenario.having("model").variants]
    with_draws, without = (
        replace(scenario, variants=[v for v in variants if v.name in chosen], all_variants=variants)
        for variants in (uncertain, plain)
    )
    return with_draws, without


def _page(
    scenario: Scenario, calibrated: Scenario, described: Outcome, parts: dict[str, Outcome], outcome: Outcome
) -> Page:
    def without_folders(text: str) -> str:
        """The page leaves its author's machine, where the folders mean nothing."""
        for folder in sorted(
            {str(path.parent) for path in (*scenario.files, *map(Path, hashes))} - {".", os.sep},
            key=len,
            reverse=True,
        ):
            text = re.sub(rf"(?<![\w/.]){re.escape(folder + os.sep)}", "", text)
        return text

    hashes, sections = input_hashes(scenario), []
    for command, part in parts.items():
        figures = [
            (name, draw)
            for name, draw in part.figures.items()
            if not name.startswith(("variants/", "residuals", "scatter"))
        ]
        notes = part.findings[part.key_findings :]
        if command in ("simulate", "sweep") and "fit" in parts:
            notes = ["These runs use the fitted values.", *notes]
        warnings = [without_folders(each) for each in dict.fromkeys(part.warnings)]
        sections.append(
            PageSection(command, PARTS[command].heading, notes, warnings, part.summary, dict(figures[:_MOST_FIGURES]))
        )
    models = {variant.name: variant.model() for variant in calibrated.having("model").variants}
    if models:
        sentences = merged_sentences({name: threshold_sentences(thresholds(each)) for name, each in models.items()})
        listings = {names: equations(model) for names, model in check.distinct_models(models).items()}
        sections.append(PageSection("model", "The model", sentences, [], {}, described.figures, listings))
    if inputs := _assumptions(calibrated):
        sections.append(PageSection("assumptions", "Assumptions", [], [], inputs, {}))
    files = {Path(path).name: digest for path, digest in hashes.items()}
    text = without_folders(yaml_text(scenario.resolved()))
    return Page(
        scenario.name,
        scenario.description,
        outcome.findings,
        sections,
        versions(),
        outcome.record["seeds"],
        files,
        text,
    )


def _assumptions(scenario: Scenario) -> Table:
    """What the first variants share, and then where each differs."""
    own = {}
    for variant in scenario.variants[:_MOST_COLUMNS]:
        own[variant.name] = assumptions(variant.model()) if variant.spec.model else {}
        for name, series in (variant.spec.data or {}).items():
            filters = {**(variant.spec.where or {}), **(series.where or {})}
            chosen = [f"{column} is {' or '.join(values)}" for column, values in filters.items()]
            parts = [
                Path(series.file).name,
                series.kind,
                *[f"column {series.column}"] * bool(series.column),
                *chosen,
            ]
            own[variant.name][f"series {name}"] = ", ".join(parts)
    rows = []
    for key in {key: None for each in own.values() for key in each}:
        users: dict[str, list[str]] = {}
        for name, each in own.items():
            users.setdefault(each.get(key, "none"), []).append(name)
        rows += [(key, "all" if len(users) == 1 else ", ".join(names), text) for text, names in users.items()]
    columns = dict(zip(("input", "variants", "value"), np.array(rows, dtype=object).T, strict=False))
    return {name: column for name, column in columns.items() if name != "variants" or len(own) > 1}
