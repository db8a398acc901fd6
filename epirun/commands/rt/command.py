"""Estimate the reproduction number from reported cases."""

from dataclasses import replace
from typing import Unpack

from epirun.commands.rt.estimate import RtEstimate
from epirun.commands.rt.findings import MOST_VERDICTS, findings, glossary, rt_tables
from epirun.commands.rt.inputs import read_cases, read_companion, read_weights, seir_request
from epirun.commands.rt.key_numbers import key_numbers
from epirun.commands.rt.methods.ratio import by_ratio
from epirun.commands.rt.methods.seir import by_seir
from epirun.observation.series import Series
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.scenario.sections.rt import RtSection
from epirun.scenario.variant import Variant
from epirun.workflows.runner import Keywords, Options, Source, run


def rt(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Estimate R(t). The tables are `rt`, `summary` and, where asked for, `prediction`."""
    return run("rt", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Estimate R(t) for each variant, by the method that its `rt` section names."""

    def of_variant(variant: Variant) -> RtEstimate:
        options.progress("Estimating", scenario.positions[variant], len(scenario.variants))
        section, cases = read_cases(variant)
        return replace(_estimate(variant, section, cases), reported_span=cases.span)

    estimates = dict(zip(scenario.variants, scenario.map(of_variant), strict=True))
    by_name = {variant.name: estimate for variant, estimate in estimates.items()}
    tables = rt_tables(estimates)
    outcome = Outcome(tables, summary=tables["summary"], findings=findings(by_name))
    # The verdicts, and the sentence that says if there are more.
    outcome.key_findings = min(len(by_name), MOST_VERDICTS + 1)
    outcome.glossary, outcome.key_numbers = glossary(by_name), key_numbers(by_name)
    outcome.record = {"learnt": {name: estimate.learnt for name, estimate in by_name.items() if estimate.learnt}}
    if options.plots:
        from epirun.commands.rt.plots import captions, figures

        outcome.figures, outcome.undrawn = figures(scenario.name, by_name)
        outcome.captions = captions(by_name)
    return outcome


def _estimate(variant: Variant, section: RtSection, cases: Series) -> RtEstimate:
    """The methods that need SciPy are imported only when they are used."""
    if section.method == "ratio":
        return by_ratio(cases, section.window, section.lag, variant.warn)
    if section.method == "seir":
        request = seir_request(variant, section, cases)
        return by_seir(cases, read_companion(variant, "deaths", cases), request, variant.warn)
    serial_interval = read_weights(variant, "serial_interval")
    if section.method == "cori":
        from epirun.commands.rt.methods.cori import by_cori

        return by_cori(cases, read_companion(variant, "imported", cases), serial_interval, section.window, variant.warn)
    from epirun.commands.rt.methods.renewal import by_renewal

    return by_renewal(cases, serial_interval, read_weights(variant, "delay"), variant.warn)
