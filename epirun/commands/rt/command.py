"""Estimate the reproduction number from reported cases."""

from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

import numpy as np

from epirun.commands.rt.assessment import assess
from epirun.commands.rt.estimate import RtEstimate, warn_of_sudden_silence
from epirun.commands.rt.findings import descriptions, verdict_sentences
from epirun.commands.rt.inputs import read_companion, read_section, read_weights, seir_request
from epirun.commands.rt.key_numbers import key_numbers
from epirun.commands.rt.methods.ratio import by_ratio
from epirun.commands.rt.methods.seir import by_seir
from epirun.commands.rt.series import daily_counts
from epirun.commands.rt.tables import by_rank, glossary, rt_tables
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.scenario.sections.rt import RtSection
from epirun.scenario.variant import Variant
from epirun.workflows.each_variant import for_each_variant
from epirun.workflows.recent_counts import RecentCounts, recent_counts
from epirun.workflows.runner import Keywords, Options, Source, run


def rt(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Estimate R(t). The tables are `rt`, `summary` and, where asked for, `prediction`."""
    return run("rt", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Estimate R(t) for each variant, by the method that its `rt` section names."""
    estimates, left_out = for_each_variant(scenario, options, "Estimating", read_section, _of_variant)
    found = assess(scenario, estimates, left_out)
    tables, verdicts = rt_tables(estimates, found), verdict_sentences(found)
    outcome = Outcome(tables, summary=by_rank(tables["summary"]), findings=verdicts + descriptions(found))
    outcome.key_findings, outcome.left_out = len(verdicts), left_out
    outcome.glossary, outcome.key_numbers = glossary(found), key_numbers(found)
    outcome.record = {"learnt": {name: own.learnt for name, own in found.estimates.items() if own.learnt}}
    if options.plots:
        from epirun.commands.rt.plots import captions, figures

        outcome.figures, outcome.undrawn = figures(scenario.name, found)
        outcome.captions = captions(found.estimates)
    return outcome


def _of_variant(variant: Variant, section: RtSection, _progress: Callable[[float], None]) -> RtEstimate:
    counts = recent_counts(variant, section.cases, variant.place("rt", "cases"), variant.warn)
    estimate = _estimate(variant, section, counts)
    estimate = replace(estimate, reported_span=counts.series.span, is_counted=counts.series.is_counted)
    warn_of_sudden_silence(estimate.cases, counts.series.scale, variant.warn)
    if counts.series is counts.reported:
        return estimate
    published = daily_counts(counts.reported, lambda _: None)
    estimate = replace(estimate, published=published, left_out=counts.left_out, is_suspect=counts.is_suspect)
    if not counts.completion or not (errors := counts.completion.daily_errors(estimate.cases)).size:
        return estimate
    band = estimate.cases.values[-errors.shape[1] :] + np.quantile(errors, [0.025, 0.975], axis=0)
    return replace(estimate, nowcast_band=band)


def _estimate(variant: Variant, section: RtSection, counts: RecentCounts) -> RtEstimate:
    """The methods that need SciPy are imported only when they are used."""
    cases, completion, warn = counts.series, counts.completion, variant.warn
    if section.method == "ratio":
        return by_ratio(cases, section.window, section.lag, warn, completion)
    if section.method == "seir":
        if counts.is_nowcast:
            warn("The method seir has no interval, so it uses the nowcast without its uncertainty.")
        return by_seir(cases, read_companion(variant, "deaths", cases), seir_request(variant, section, cases), warn)
    serial_interval = read_weights(variant, "serial_interval")
    if section.method == "cori":
        from epirun.commands.rt.methods.cori import by_cori

        imported = read_companion(variant, "imported", cases)
        return by_cori(cases, imported, serial_interval, section.window, warn, completion)
    from epirun.commands.rt.methods.renewal import by_renewal

    return by_renewal(cases, serial_interval, read_weights(variant, "delay"), warn, completion)
