"""Checking a variant's data, and the sections that use them, without doing their work."""

from collections.abc import Sequence

from epirun.commands.compare.inputs import read_comparison
from epirun.commands.fit.inputs import read_problem
from epirun.commands.forecast.inputs import Forecasting
from epirun.commands.rt.inputs import seir_request
from epirun.scenario.hub_files import read_others
from epirun.scenario.observations import load_series
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings


def check_analyses(variant: Variant, everyone: Sequence[Variant], settings: Settings) -> None:
    spec = variant.spec
    named: list[tuple[str, ...]] = [
        ("rt", key) for key in (spec.rt.given("cases", "deaths", "imported") if spec.rt else ())
    ]
    named += [
        (key, "truth", target)
        for key in ("backtest", "score")
        for target in variant.document.get(key, {}).get("truth", {})
    ]
    series = {name: load_series(variant, name, variant.warn) for name in spec.data or {}}
    for keys in named:
        load_series(variant, variant.written(*keys), variant.warn, variant.place(*keys)).refuse_months(f"`{keys[0]}`")
    if spec.rt and spec.rt.method == "seir":
        seir_request(variant, spec.rt, series[spec.rt.cases])
    if spec.fit:
        read_problem(variant, everyone, settings)
    if spec.compare:
        read_comparison(variant, settings)
    if spec.forecast or spec.backtest:
        Forecasting(variant, settings)
    for section, key in (("backtest", "against"), ("score", "forecasts")):
        if section in variant.document:
            read_others(variant, section, key)
