"""Estimate the last dates' counts as they will stand once their late reports are in."""

from typing import Unpack

from epirun.commands.nowcast.editions import nowcast_variant
from epirun.commands.nowcast.findings import GLOSSARY, by_size, findings, key_numbers, tables
from epirun.commands.nowcast.inputs import read_problem
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.workflows.each_variant import for_each_variant
from epirun.workflows.runner import Keywords, Options, Source, run


def nowcast(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Nowcast a series with report dates. The tables are `nowcast`, `summary` and `delay`."""
    return run("nowcast", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Nowcast each variant from the present, or from each day of its replay."""
    found, left_out = for_each_variant(scenario, options, "Nowcasting", read_problem, nowcast_variant)
    nowcasts = {variant.name: own for variant, own in found.items()}
    nowcasts = by_size(nowcasts) if scenario.for_each else nowcasts
    outcome = Outcome(tables(nowcasts), findings=findings(nowcasts), glossary=GLOSSARY, left_out=left_out)
    outcome.summary, outcome.key_numbers = outcome.tables["summary"], key_numbers(nowcasts)
    outcome.key_findings = 1 if len(nowcasts) == 1 else 0 if scenario.for_each else len(outcome.findings)
    outcome.record = {"learnt": {name: {"max_delay": own.max_delay} for name, own in nowcasts.items()}}
    if options.plots:
        from epirun.commands.nowcast.plots import CAPTIONS, figures

        outcome.figures, outcome.undrawn = figures(scenario.name, nowcasts, bool(scenario.for_each))
        outcome.captions = CAPTIONS
    return outcome
