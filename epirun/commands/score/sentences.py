"""What the scores of each target come to, in sentences and key numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from epirun.analysis.forecast.comparison import PairwiseComparison
from epirun.commands.forecast.targets import target_quantity
from epirun.results import KeyNumber, Table, row_count, select
from epirun.writers.wording import listing, rounded_text

_MOST_COMPARED, _MOST_QUOTED = 6, 3


@dataclass(frozen=True)
class TargetRecord:
    """How the methods fared on one target. The first is described in full."""

    label: str
    method: str
    # Its WIS over that of other methods with which it shares forecasts: all of them, or of many only the baseline.
    ratios: dict[str, float]
    ranking: Table
    # Whether every two of the ranked methods could be compared.
    is_complete: bool

    @classmethod
    def of(cls, comparison: PairwiseComparison, baseline: str) -> Self:
        """The record of a comparison's target."""
        method, *others = comparison.methods
        others = others if len(others) <= _MOST_COMPARED else [name for name in others if name == baseline]
        ratios = {name: ratio for name in others if not np.isnan(ratio := comparison.mean_ratio(method, name))}
        ranked = np.flatnonzero(~np.isnan(comparison.relative_skill()))
        is_complete = not np.isnan(comparison.ratios()[np.ix_(ranked, ranked)]).any()
        return cls(target_quantity(comparison.target).label, method, ratios, comparison.ranking(baseline), is_complete)

    @property
    def own(self) -> dict[str, Any]:
        """The first method's row of the ranking."""
        row = self.ranking["method"].tolist().index(self.method)
        return {name: column[row] for name, column in self.ranking.items()}

    @property
    def is_ranked(self) -> bool:
        """Whether a ranking says more than one ratio does."""
        return int(np.isfinite(self.ranking["rank"]).sum()) > 2 or row_count(self.ranking) > len(self.ratios) + 2


def sentences(record: TargetRecord, baseline: str) -> Iterator[str]:
    """The first method's WIS relative to the others' and its coverage, and then the ranking and their coverage."""
    own, start = record.own, f"For {record.label},"
    if record.ratios:
        ratios = (f"{_ratio_text(ratio)} of {name}'s" for name, ratio in record.ratios.items())
        against = listing(ratios, len(record.ratios))
        yield f"{start} the error (WIS) of {record.method} is {against}{_averaging(record)}."
    if not np.isnan(own["coverage_95"] + own["coverage_50"]):
        yield (
            f"{start} the 95% intervals of {record.method} held {own['coverage_95']:.0%} of the "
            f"outcomes, and its 50% intervals {own['coverage_50']:.0%}."
        )
    yield from _ranking_sentences(record)
    is_other = ~np.isin(record.ranking["method"], [record.method, baseline])
    others = select(record.ranking, is_other & ~np.isnan(record.ranking["coverage_95"]))
    if row_count(others):
        yield f"{start} the 95% intervals of {_coverage_text(others)}."


def _ranking_sentences(record: TargetRecord) -> Iterator[str]:
    names, skills = record.ranking["method"], record.ranking["relative_skill"]
    is_alone = np.isnan(skills)
    if record.is_ranked and not is_alone.all():
        ranked = [f"{name} ({_ratio_text(skill)})" for name, skill in zip(names[~is_alone], skills, strict=False)]
        doubt = "" if record.is_complete else " Some of them could not be compared with each other."
        yield f"For {record.label}, the order by relative skill, best first, is {listing(ranked, len(ranked))}.{doubt}"
    if len(names) > 1 and is_alone.any():
        alone = listing(names[is_alone], len(names))
        yield f"For {record.label}, {alone} cannot be ranked: that needs a shared forecast, and an error above 0."


def _coverage_text(rows: Table) -> str:
    """Each method's coverage, or of many the lowest and the highest."""
    names, shares = rows["method"], rows["coverage_95"]
    if len(names) > _MOST_COMPARED:
        low, high = shares.argmin(), shares.argmax()
        ends = f"held from {shares[low]:.0%} ({names[low]}) to {shares[high]:.0%} ({names[high]})"
        return f"{len(names):,} other methods {f'each held {shares[low]:.0%}' if low == high else ends} of the outcomes"
    rest = (f"those of {name} {share:.0%}" for name, share in zip(names[1:], shares[1:], strict=True))
    return listing([f"{names[0]} held {shares[0]:.0%} of the outcomes", *rest], len(names))


def _ratio_text(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio >= 0.01 else rounded_text(ratio, 2)


def _averaging(record: TargetRecord) -> str:
    return ", as a geometric mean over the variants" if record.own["variants"] > 1 else ""


def key_numbers(records: Sequence[TargetRecord], baseline: str) -> Iterator[KeyNumber]:
    """For each of a few targets, the error against the baseline's, or else the coverage of the 95% intervals."""
    for record in records if len(records) <= _MOST_QUOTED else ():
        own, label = record.own, record.label
        has_coverage, coverage = not np.isnan(own["coverage_95"]), f"{own['coverage_95']:.0%} of {own['forecasts']:,}"
        if baseline in record.ratios:
            detail = f"{record.method} over {baseline}{_averaging(record)}; below 1 is better"
            detail += f"; {coverage} outcomes were inside its 95% interval" if has_coverage else ""
            ratio = _ratio_text(record.ratios[baseline])
            yield KeyNumber(f"Relative error of past forecasts of {label}", ratio, detail)
        elif has_coverage:
            yield KeyNumber(f"Past forecasts of {label} whose 95% interval held", coverage, f"by {record.method}")
