"""Everything that a scenario asks for, as one page to hand on."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from epirun.analysis.fit.fitted import Fit
from epirun.commands.check import command as check
from epirun.commands.fit.command import fit_scenario
from epirun.commands.fit.fitted_scenario import leading_fits
from epirun.commands.optimise.inputs import deciding
from epirun.commands.project.inputs import leads
from epirun.commands.report.page import NOT_THE_DECISION, is_beside_a_decision, report_page
from epirun.errors import InputError
from epirun.results import Outcome, Result, Table, stack
from epirun.scenario.load import Changes, Scenario, load_scenario
from epirun.scenario.saving import resolved
from epirun.workflows.limits import check_report
from epirun.workflows.notices import failure_sentences, name_lone_location, own_warnings, variant_warnings
from epirun.workflows.registry import COMMANDS, PARTS
from epirun.workflows.runner import Keywords, Options, Source, past_failures, run
from epirun.writers.page import page_html
from epirun.writers.tables import write_csv

# Variants that agree in these and in its own key get the same result from a command that runs no model.
_DATA_KEYS = ("data", "where", "period", "population", "forecast", "nowcast")


def report(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Write `report.html` into the folder `out`. The tables are the summaries of the commands that it ran."""
    if keywords.get("out") is None:
        raise TypeError("report() needs `out`, the folder for report.html.")
    return run("report", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Run each command for which the scenario has a section, and put their results on one page."""
    check_report(scenario)
    described = check.compute(scenario, options)
    parts: dict[str, Outcome] = {}
    # Sweeps here keep no journal, and so leave the report's folder alone.
    inner, calibrated = replace(options, folder=None, returns_tables=False), scenario
    left_out, warned, warnings, fits = dict[str, str](), list[Table](), list[str](), dict[str, Fit]()
    # A projection takes the place of the runs from day 0, and of the fit's metrics over those.
    is_projected, is_interrupted = bool(scenario.having("project").variants), False

    def computed(command: str, chosen: Scenario, options: Options) -> Outcome:
        if command == "fit":
            outcome, found = fit_scenario(chosen, options, has_metrics=not is_projected)
            fits.update(found)
            return outcome
        known = {"known": fits} if command in ("project", "optimise") else {}
        return COMMANDS[command].module().compute(chosen, options, **known)  # type: ignore[no-any-return]

    for command, (_, key, _, runs_on) in PARTS.items():
        source = calibrated if runs_on == "fitted" else _to_fit(scenario) if command == "fit" else scenario
        chosen = _distinct(source.having(key), key) if runs_on == "data" else source.having(key)
        if command == "project" and is_projected:
            chosen = source.having("model")
        if command == "optimise":
            chosen = deciding(source)
        if not chosen.variants or (is_interrupted and command != "simulate"):
            continue
        # Each section shows its own warnings. The first also gets those of reading the scenario.
        for variant in chosen.variants if parts else ():
            variant.log.warnings.clear()
        with tempfile.TemporaryDirectory() as folder:
            if command == "fit":
                chosen = source
            if command == "simulate" and "fit" in parts:
                chosen, calibrated = _calibrated(scenario, parts["fit"], Path(folder), has_draws="project" not in parts)
            if (
                command == "sweep"
                and "fit" in parts
                and any(v.spec.sweep.over_draws for v in chosen.variants if v.spec.sweep)
            ):
                chosen = _calibrated(scenario, parts["fit"], Path(folder), has_draws=True)[0].having(key)
            if command == "simulate" and "project" in parts:
                continue
            part = parts[command] = past_failures(partial(computed, command), chosen, inner)
        name_lone_location(part, scenario, chosen)
        is_interrupted = is_interrupted or part.is_interrupted
        # Those that failed before any part ran are named with the first.
        failed = {name: reason for name, reason in part.left_out.items() if name not in left_out}
        left_out |= failed
        failures = [*part.failure.splitlines(), *failure_sentences(chosen, failed)]
        warnings += [*variant_warnings(chosen), *part.warnings]
        # Only the page has failures among its warnings. The terminal gives them as errors.
        part.warnings = [*failures, *variant_warnings(chosen), *part.warnings]
        warned.append(own_warnings(chosen, failed))
    if not parts:
        remedy = f"Add one of {', '.join(part.key for part in PARTS.values())}."
        raise InputError("The scenario asks for nothing to report.", scenario.variants[0].place(), remedy)

    outcome = Outcome({command: part.summary for command, part in parts.items()})
    if table := stack(filter(None, warned)):
        outcome.tables["warnings"] = table
    outcome.left_out, outcome.is_interrupted, outcome.warnings = left_out, is_interrupted, warnings
    for command, part in parts.items():
        if is_beside_a_decision(command, parts):
            outcome.findings.append(NOT_THE_DECISION)
        outcome.findings += part.findings[: part.key_findings]
    outcome.failure = "\n".join(part.failure for part in parts.values() if part.failure)
    for key in ("engine", "seeds"):
        outcome.record[key] = {command: part.record[key] for command, part in parts.items() if part.record.get(key)}
    for variant in scenario.variants:
        variant.log.warnings.clear()
    options.progress("Drawing", 0, 1)
    page = report_page(scenario, calibrated, described, parts, outcome)
    outcome.files["report.html"], of_plots = page_html(page)
    outcome.warnings += of_plots
    if options.plot_format != "png":
        # A page can hold no PDF, and a paper needs its plots as files.
        outcome.figures = {figure.name.replace("/", "_"): figure.draw for figure in page.figures}
    return outcome


def _to_fit(scenario: Scenario) -> Scenario:
    """The variants to fit. What-ifs need fitted values, and what they avert needs a fitted baseline too."""
    needed = scenario.with_baseline().variants
    if not any(variant.spec.fit for variant in needed):
        fitted = {variant.location: variant for variant in reversed(scenario.all_variants) if variant.spec.fit}
        needed = needed + [fitted[key] for key in dict.fromkeys(v.location for v in needed) if key in fitted]
    if not scenario.having("project").variants:
        return replace(scenario, variants=needed)
    # Those that go on from another's fit are what-ifs.
    lead_of = leads(scenario)
    wanted = {*needed, *(lead_of[variant] for variant in needed)}
    what_ifs = {
        v: replace(v.changed({"fit": None}, v.set_names), log=v.log)
        for v in wanted
        if v.spec.fit and lead_of[v] is not v
    }
    every = {variant: what_ifs.get(variant, variant) for variant in scenario.all_variants}
    return replace(
        scenario, variants=[own for v, own in every.items() if v in wanted], all_variants=list(every.values())
    )


def _distinct(scenario: Scenario, key: str) -> Scenario:
    """One variant for each set of data, since one estimate of R or one forecast serves all what-ifs."""
    seen: dict[str, Any] = {}
    for variant in scenario.variants:
        keys, spec = resolved(variant), variant.spec
        methods = [*spec.forecast.methods, *(spec.backtest.methods if spec.backtest else ())] if spec.forecast else []
        runs_model = key not in ("rt", "nowcast") and "model" in methods
        seen.setdefault(repr(keys if runs_model else [keys.get(shared) for shared in (key, *_DATA_KEYS)]), variant)
    return replace(scenario, variants=list(seen.values()))


def _calibrated(scenario: Scenario, fit: Outcome, folder: Path, has_draws: bool) -> tuple[Scenario, Scenario]:
    """The scenario with its fitted values in place of the search's starts: with any draws, and without."""
    (folder / "fitted.yaml").write_text(str(fit.files["fitted.yaml"]), encoding="utf-8")
    reloaded = load_scenario(folder / "fitted.yaml", Changes(recorded=True))
    fitted = {variant.name: variant for variant in reloaded.variants}
    plain = [fitted.get(variant.name, variant) for variant in scenario.all_variants]
    uncertain = list(plain)
    if has_draws and (draws := fit.tables.get("draws")):
        with (folder / "draws.csv").open("wb") as file:
            write_csv(draws, file)
        sampled = dict.fromkeys(draws["variant"])
        leading = leading_fits(scenario, sampled)
        for index, variant in enumerate(plain):
            source = variant.name if variant.spec.fit else leading.get(variant.location)
            if variant.spec.model and source and source in sampled:
                uncertain[index] = variant.with_draws(folder / "draws.csv", source)
    # A location whose fit failed has only the search's starts.
    located = {variant.location for variant in reloaded.variants}
    chosen = {variant.name for variant in scenario.having("model").variants if variant.location in located}
    with_draws, without = (
        replace(scenario, variants=[v for v in variants if v.name in chosen], all_variants=variants)
        for variants in (uncertain, plain)
    )
    return with_draws, without
