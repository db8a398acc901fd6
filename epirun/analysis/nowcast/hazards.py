"""The usual hazard of a change, by the weekday of the report and the delay."""

import numpy as np

from epirun.analysis.nowcast.changes import CountChanges
from epirun.results import Floats, Indices

# The prior's events for each e-fold of delay. With none, a delay at which nothing has come yet would be ruled out.
PRIOR_EVENTS = 0.1
# In estimating how much odds ratios differ, groups that expect more events than this count about equally.
ENOUGH_EVENTS = 10.0


def prior_counts(changes: CountChanges) -> tuple[Floats, Floats]:
    """The events and non-events that the prior adds at each delay. Alone, they give a hazard like 1 / delay^2."""
    steps = changes.delays.astype(float) + 1
    return PRIOR_EVENTS / steps, PRIOR_EVENTS * steps


def usual_odds(changes: CountChanges) -> Floats:
    """The odds of an event, of shape (steps in a week, delays).

    The chain ladder's odds are multiplied by Mantel-Haenszel odds ratios for ever finer groups of cells.
    """
    events = changes.events.sum(axis=0) / changes.dispersion
    others = (changes.at_risk - changes.events).sum(axis=0).clip(0) / changes.dispersion
    prior_events, prior_others = prior_counts(changes)
    period = len(events)
    odds = np.tile((events.sum(axis=0) + prior_events) / (others.sum(axis=0) + prior_others), (period, 1))
    if period == 1:
        return odds
    report_day, column = np.indices(odds.shape)
    event_day, band = (report_day + column) % period, changes.bands.argmax(axis=1)[column]
    for day, delays in ((report_day, 0 * band), (report_day, band), (event_day, band), (report_day, column)):
        groups = np.asarray(day + period * delays)
        found, due = (_sums(groups, terms / (1 + odds)) for terms in (events, others * odds))
        # Weekdays matter far more at short delays, so each band has its own shrinkage.
        families = np.zeros(len(found), dtype=np.intp)
        families[groups] = np.minimum(band, delays)
        odds *= _shrunk_ratios(found, due, families)[groups]
        # Restore each delay's own level, which matters where few weekdays have reports.
        found, due = ((terms / (1 + odds)).sum(axis=0) for terms in (events, others * odds))
        mean = odds.mean(axis=0)
        odds *= (found + prior_events / (1 + mean)) / (due + prior_others * mean / (1 + mean))
    return odds


def _sums(groups: Indices, terms: Floats) -> Floats:
    return np.bincount(groups.ravel(), terms.ravel()).astype(float)


def _shrunk_ratios(found: Floats, due: Floats, families: Indices) -> Floats:
    """`found` over `due`, shrunk towards 1 by empirical Bayes, as far as Poisson noise explains a family's spread."""
    # The method of moments, for a gamma prior. A tenth of a group with no excess keeps an empty family at 1.
    scales = (due + ENOUGH_EVENTS) ** 2
    excess, weights = (_sums(families, terms / scales) for terms in ((found - due) ** 2 - found, due**2))
    pseudocounts = 1 / (excess / (weights + 0.1)).clip(1e-4)[families]
    return (found + pseudocounts) / (due + pseudocounts)
