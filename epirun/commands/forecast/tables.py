"""The tables of what the variants issued, for `forecast` and `backtest` alike."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from epirun.commands.forecast.blends import weights_table
from epirun.commands.forecast.issued import Issued
from epirun.commands.forecast.locations import hub_tables, relocated
from epirun.errors import InputError
from epirun.hubverse import hubverse_table
from epirun.observation.series import Warn
from epirun.results import Table
from epirun.scenario.faults import raise_together
from epirun.scenario.variant import Variant
from epirun.writers.omissions import MOST_LISTED
from epirun.writers.wording import listing


def issued_tables(
    issues: Mapping[Variant, Sequence[Issued]], locations: Mapping[str, str], warn: Warn
) -> tuple[dict[str, Table], dict[str, Table]]:
    """The forecasts with any weights behind them; and the files for hubs."""
    _report_absent_targets(issues, warn)
    every = [issued for own in issues.values() for issued in own]
    forecasts, peaks = [f for own in every for f in own.main], [peak for own in every for peak in own.peaks]
    hubs = {variant: hub for variant, own in issues.items() if (hub := own[0].hub)}
    tables = {"forecast": hubverse_table(relocated(forecasts, locations))} | weights_table(every, locations)
    return tables, hub_tables(hubs, forecasts, peaks, warn)


def _report_absent_targets(issues: Mapping[Variant, Sequence[Issued]], warn: Warn) -> None:
    """Warn of the places that lack a target throughout. It is an InputError if all do."""
    lacking: dict[str, dict[Variant, InputError]] = defaultdict(dict)
    for variant, own in issues.items():
        for target, error in own[-1].failed.items():
            if all(target in issued.failed for issued in own):
                lacking[target][variant] = error
    for target, errors in lacking.items():
        if len(errors) == len(issues):
            raise_together(errors, len(issues))
        names, first = [variant.name for variant in errors], next(iter(errors.values())).problems[0]
        reason = f"For {names[0]}: {first.message}" if names[1:] else first.message
        warn(f"There is no forecast of '{target}' for {listing(names, MOST_LISTED)}. {reason}")
