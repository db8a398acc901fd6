"""The estimates of all variants with their verdicts, and their order where they are many."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from epirun.commands.rt.estimate import RtEstimate
from epirun.commands.rt.verdicts import Verdict, ranked, verdict
from epirun.scenario.load import Scenario
from epirun.scenario.series import series_section
from epirun.scenario.variant import Variant
from epirun.writers.omissions import MOST_KEPT_APART


@dataclass(frozen=True)
class Assessment:
    """All are by name. `order` is the ranking if `is_ranked`, and else the scenario's order."""

    estimates: dict[str, RtEstimate]
    verdicts: dict[str, Verdict]
    order: list[str]
    is_ranked: bool
    are_located: bool
    # Those that failed.
    left_out: list[str]

    @cached_property
    def has_left_out_days(self) -> bool:
        """Whether any estimate does without the last days of its data."""
        return any(len(estimate.left_out) for estimate in self.estimates.values())

    def of_kind(self, *kinds: str) -> list[str]:
        """The names with one of these verdicts, in order."""
        return [name for name in self.order if self.verdicts[name].kind in kinds]


def assess(scenario: Scenario, estimates: Mapping[Variant, RtEstimate], left_out: Mapping[str, str]) -> Assessment:
    """Judge each estimate on the last day of the variants that read the same period of the same file."""
    sources = {variant: _source(variant, estimate) for variant, estimate in estimates.items()}
    present: dict[object, int] = {}
    for variant, estimate in estimates.items():
        present[sources[variant]] = max(present.get(sources[variant], estimate.last_day), estimate.last_day)
    by_name = {variant.name: estimate for variant, estimate in estimates.items()}
    verdicts = {variant.name: verdict(estimate, present[sources[variant]]) for variant, estimate in estimates.items()}
    are_located, failed = bool(scenario.for_each), [*scenario.left_out, *left_out]
    is_ranked = len(by_name) + len(failed) > (1 if are_located else MOST_KEPT_APART)
    order = ranked(by_name, verdicts) if is_ranked else list(by_name)
    return Assessment(by_name, verdicts, order, is_ranked, are_located, failed)


def _source(variant: Variant, estimate: RtEstimate) -> object:
    section, period = series_section(variant, estimate.cases.name), variant.spec.period
    return section.file.path, section.last, period and period.last, getattr(variant.spec.nowcast, "through", None)
