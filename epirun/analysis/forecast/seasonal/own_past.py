"""What a scenario's own past adds to a shipped network: a ridge regression of its errors, pooled over the places."""

import numpy as np

from epirun.analysis.forecast.panel import Panel
from epirun.analysis.forecast.quantiles import interpolation
from epirun.analysis.forecast.seasonal.features import Features
from epirun.analysis.forecast.seasonal.network import LEADS, Network
from epirun.hubverse import LEVELS, MEDIAN
from epirun.results import Floats, Indices

# The first of `LEADS` are corrected, and the last correction fades out by this week.
_CORRECTED, _FADED = 6, 16
_MOST_EXAMPLES = 2500
# In weeks of the scenario's past: the weight of the prior, which is no correction.
PRIOR_WEEKS = 50
MEMORY = 0.99
# Larger errors, in standard deviations, count as this large.
_OUTLIER = 2.5
_ONE_DEVIATION = np.searchsorted(LEVELS, [0.15, 0.85])
TERMS = ("growth 0-1", "growth 1-2", "pooled growth 0-1", "pooled growth 1-2", "pooled growth 2-3", "above year's mean")
YEARLY_TERMS = ("usual growth to 4", "above usual")


def corrections(panel: Panel, found: Features, network: Network, rows: Floats, growth: Floats) -> Floats:
    """What to add to the `growth` that the network gives for `rows`, with shape (rows, leads)."""
    places, weeks = _examples(panel)
    if not len(places):
        return np.zeros(growth.shape[:2])
    past_rows = found.matrix(network.names, places, weeks)
    past = network.growth(past_rows, _CORRECTED)
    errors = (found.growth(panel, places, weeks, LEADS[:_CORRECTED]) - past[..., MEDIAN]) / _deviations(past)
    # The places of one week share most of their error, so that many tell little more than a few.
    in_week = np.bincount(weeks)[weeks]
    weights = found.importance[places, weeks] * MEMORY ** (panel.values.shape[1] - weeks) * 3 / (in_week + 2)
    terms = _terms(network, past_rows, past)
    weighted = terms * (weights[:, None] * ~np.isnan(errors))[..., None]
    # The errors of less than a year are those of one phase of a season, and mislead for the next.
    prior = PRIOR_WEEKS * (1 + (80 / (np.ptp(weeks) + 1)) ** 2)
    normal = weighted.transpose(1, 2, 0) @ terms.transpose(1, 0, 2) + prior * np.eye(terms.shape[-1])
    targets = (weighted * np.nan_to_num(errors).clip(-_OUTLIER, _OUTLIER)[..., None]).sum(axis=0)
    slopes = np.linalg.solve(normal, targets[..., None])[..., 0]
    near = growth[:, :_CORRECTED]
    shifts = (_terms(network, rows, near) * slopes).sum(axis=-1).clip(-_OUTLIER, _OUTLIER) * _deviations(near)
    return shifts @ interpolation(LEADS, np.append(LEADS[:_CORRECTED], _FADED))[:, :-1].T


def _examples(panel: Panel) -> tuple[Indices, Indices]:
    """The places and weeks to learn from: of many, an even sample that a further week hardly changes."""
    places, weeks = np.nonzero((panel.known & (panel.known.cumsum(axis=1) >= 4))[:, :-1])
    every = len(places) // _MOST_EXAMPLES + 1
    chosen = (places + panel.end_days[weeks] // 7) % every == 0
    return places[chosen], weeks[chosen]


def _deviations(growth: Floats) -> Floats:
    return np.diff(growth[..., _ONE_DEVIATION])[..., 0] / 2


def _terms(network: Network, rows: Floats, growth: Floats) -> Floats:
    """For each row and lead: a constant, the network's own median, and some of its inputs."""
    columns = [network.names.index(name) for name in (*TERMS, *YEARLY_TERMS) if name in network.names]
    inputs = network.standardised(rows)[:, None, columns].repeat(growth.shape[1], axis=1)
    own = growth[..., MEDIAN] / _deviations(growth)
    return np.concatenate([np.stack([np.full(own.shape, 0.5), own], axis=-1), inputs], axis=-1)
