"""Derive epirun/analysis/forecast/coefficients.json from the tuning countries.

Run it, with EPIRUN_DATA set, after any change to the histories, signals or terms of the forecasts:

    python tests/tuning/fit_forecasts.py

It reads no held-out or hub country, and uses no forecast date after February 2021.
"""

import itertools
import json
import re
from collections import defaultdict

import numpy as np
from countries import LAST_TUNING_DATE, read_totals, split
from scipy import optimize, special

from epirun.analysis.forecast import regression, terms
from epirun.analysis.forecast.baseline import baseline
from epirun.analysis.forecast.history import target_week
from epirun.analysis.forecast.regression import LEADS
from epirun.analysis.forecast.scores import weighted_interval_score
from epirun.analysis.forecast.signals import signals
from epirun.commands.forecast.series import as_reported, read_history
from epirun.hubverse import LEVELS
from epirun.observation.series import Series
from epirun.workflows.recent_counts import suspect_days

FIRST_DAY, END_OF_FIRST_WAVE = np.array(["2020-03-15", "2020-04-08"], dtype="datetime64[D]").astype(int)
MEMBERS = {"cases": ("renewal", "trend"), "deaths": ("renewal", "trend", "lagged-cases")}
ENSEMBLES = {
    "cases": ("cases", MEMBERS["cases"]),
    "deaths": ("deaths", MEMBERS["cases"]),
    "deaths after cases": ("deaths", MEMBERS["deaths"]),
}
# The weekly count at which an example has about half of its full weight.
SIZEABLE = {"cases": 1000, "deaths": 50}
FITTED_LEVELS = LEVELS[[1, 3, 6, 9, 11, 13, 16, 19, 21]]
RIDGE = 1e-3
SCORED_LEADS = (7, 14, 21, 28)


def ignore(_warning):
    pass


def tuning_series():
    """Each country's number and series, by the day. Every fourth comes again as if reported weekly."""
    dates, cases = read_totals("confirmed")
    totals = {"cases": cases, "deaths": read_totals("deaths")[1]}
    for number, country in enumerate(split()[0]):
        for span in (1, 7) if number % 4 == 0 else (1,):
            rows = slice(number % span, None, span)
            days = dates.astype(int)[rows]
            yield (
                number,
                {name: Series(name, "cumulative", days, totals[name][country][rows], span) for name in totals},
            )


def history_on(series, day):
    """As a forecast would have it, without an end that looks incomplete."""
    known = series.between(None, day)
    suspect = suspect_days(known)
    return read_history(known.between(None, suspect[0] - 1) if len(suspect) else known, day, ignore, len(suspect))


def collect():
    """Columns of examples by target and lead, and the names of the terms."""
    examples, names = defaultdict(lambda: defaultdict(list)), {}
    for country, series in tuning_series():
        truth = {target: as_reported(one) for target, one in series.items()}
        days, span = series["cases"].days, series["cases"].span
        chosen = (days >= FIRST_DAY) & (days <= LAST_TUNING_DATE.astype(int)) & (series["cases"].values >= 50)
        for day in days[chosen & ((span > 1) | (days % 3 == country % 3))]:
            histories = {target: history_on(one, day) for target, one in series.items()}
            for target, history in histories.items():
                flat = dict(zip(SCORED_LEADS, baseline(history, [day + lead for lead in SCORED_LEADS]), strict=True))
                for lead in LEADS:
                    # The shortest lead stands for every week that has begun.
                    end_day = day + (lead if lead >= 7 else 1 + day % 5)
                    row = example(histories, target, end_day, truth[target], names)
                    row |= {"country": country, "baseline": flat.get(lead, 0)}
                    for key, value in row.items():
                        examples[target, lead][key].append(value)
    return {key: {name: np.array(rows) for name, rows in found.items()} for key, found in examples.items()}, names


def example(histories, target, end_day, truth, names):
    history = histories[target]
    week, size = target_week(history, end_day), history.daily[-7:].sum()
    # The first weeks of testing and of lockdowns say least about later waves.
    early = 0.5 if history.known_day < END_OF_FIRST_WAVE else 1
    row = {
        "observed": max(truth.between(end_day - 6, end_day).values.sum() - week.known, 0),
        "unchanged": regression.unchanged(history, week),
        "reliability": signals(history).reliability,
        "weight": early * (0.15 + size / (size + SIZEABLE[target])),
    }
    for member in MEMBERS[target]:
        names[member] = found = terms.MEMBERS[member](history, week, histories["cases"])
        row[member, "centre"] = np.array(list(found.centre.values()))
        row[member, "spread"] = np.array(list(found.spread.values()))
    return row


def fit(rows, member, chosen):
    """The coefficients that minimise the quantile loss of log counts, smoothed at its corner."""
    centre, spread = rows[member, "centre"][chosen], rows[member, "spread"][chosen]
    observed, offset = np.log1p(rows["observed"][chosen]), rows["unchanged"][chosen]
    weights = rows["weight"][chosen] / rows["weight"][chosen].sum()
    # The log spread is `both - skew` below the median and `both + skew` above it.
    cuts, normal = np.cumsum([centre.shape[1], spread.shape[1]]), special.ndtri(FITTED_LEVELS)
    penalty = np.full(cuts[1] + spread.shape[1], RIDGE)
    penalty[cuts] = 0

    def loss(unknowns):
        slopes, both, skew = np.split(unknowns, cuts)
        sides = np.exp(spread @ np.column_stack([both - skew, both + skew]))
        deviations = sides[:, (normal > 0).astype(int)] * normal
        quantiles = (offset + centre @ slopes)[:, None] + deviations
        errors = observed[:, None] - quantiles.clip(0)
        smooth = np.sqrt(errors**2 + 0.02**2)
        total = weights @ ((FITTED_LEVELS - 0.5) * errors + smooth / 2).sum(axis=1)
        pull = (0.5 - FITTED_LEVELS - errors / smooth / 2) * (quantiles > 0) * weights[:, None]
        stretch = pull * deviations
        gradient = [
            pull.sum(axis=1) @ centre,
            stretch.sum(axis=1) @ spread,
            stretch @ np.sign(normal) @ spread,
        ]
        return total + penalty @ unknowns**2, np.concatenate(gradient) + 2 * penalty * unknowns

    start = np.where(np.arange(len(penalty)) == cuts[0], -1.0, 0.0)
    found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxcor": 40, "ftol": 1e-7})
    slopes, both, skew = np.split(found.x, cuts)
    median = offset + centre @ slopes
    errors = (observed - median) / np.exp(np.where(observed > median, spread @ (both + skew), spread @ (both - skew)))
    # Counts near zero cannot fall far, so their errors would cut the lower tail short.
    large = median > 2.5
    shape = np.quantile(errors[large], LEVELS, weights=weights[large], method="inverted_cdf")
    shape -= shape[LEVELS == 0.5]
    return {"centre": slopes, "below": both - skew, "above": both + skew, "shape": shape}


def cross_validated(rows, member):
    """Quantiles for each half of the countries, from a fit to the other half."""
    quantiles = np.zeros((len(rows["country"]), len(LEVELS)))
    half = (rows["country"] + rows["country"] // 4) % 2 == 0
    for chosen in half, ~half:
        fitted, spread = fit(rows, member, ~chosen), rows[member, "spread"]
        logs = regression.deviations(spread @ fitted["below"], spread @ fitted["above"], fitted["shape"])
        logs += (rows["unchanged"] + rows[member, "centre"] @ fitted["centre"])[:, None]
        quantiles[chosen] = np.expm1(logs[chosen]).clip(0)
    return quantiles


def ensemble_weights(label, scored, quantiles):
    """Each member's weight for erratic and for reliable data, in tenths, by steepest descent.

    The aim is the relative WIS as a geometric mean over the countries, and over counts and their logs.
    """
    observed, country, weight, reliability = (
        np.concatenate([rows[key] for rows in scored]) for key in ("observed", "country", "weight", "reliability")
    )
    members, blend = np.array(list(quantiles.values())), np.column_stack([1 - reliability, reliability])

    def by_country(forecast):
        plain = weighted_interval_score(LEVELS, forecast, observed)
        logged = weighted_interval_score(LEVELS, np.log1p(forecast), np.log1p(observed))
        return np.log(np.array([np.bincount(country, plain), np.bincount(country, logged)]) + 1)

    flat, importance = by_country(quantiles["baseline"]), np.bincount(country, weight)

    def relative(tenths):
        forecast = np.einsum("rm,mrq->rq", blend @ tenths / 10, members).round()
        return np.exp(np.average(by_country(forecast) - flat, axis=1, weights=importance))

    singles = np.eye(len(members))
    moves = [np.outer(end, one - other) for end in np.eye(2) for one, other in itertools.permutations(singles, 2)]
    best, step = None, np.outer([10, 10], singles[-2])
    while not np.array_equal(best, step):
        best = step
        options = [best, *(best + move for move in moves if (best + move).min() >= 0)]
        step = min(options, key=lambda tenths: relative(tenths).prod())
    print(f"{label}: cross-validated relative WIS, of counts and of their logs")
    for name, tenths in [
        ("combined", best),
        *zip(quantiles, (np.outer([10, 10], one) for one in singles), strict=True),
    ]:
        print(f"  {name:13}{relative(tenths).round(3)}")
    return {name: (pair / 10).tolist() for name, pair in zip(quantiles, best.T, strict=True) if pair.any()}


def member_coefficients(examples, names, member, target):
    fits = [fit(examples[target, lead], member, slice(None)) for lead in LEADS]
    labels = {"centre": names.centre, "below": names.spread, "above": names.spread, "shape": map(str, LEVELS)}
    return {
        part: dict(zip(keys, (np.array([one[part] for one in fits]).T.round(3) + 0.0).tolist(), strict=True))
        for part, keys in labels.items()
    }


def derive(examples, names):
    members, held_back, weights = defaultdict(dict), {}, {}
    scored = {target: [examples[target, lead] for lead in SCORED_LEADS] for target in MEMBERS}
    for target, its_members in MEMBERS.items():
        held_back[target, "baseline"] = np.concatenate([rows["baseline"] for rows in scored[target]])
        for member in its_members:
            members[member][target] = member_coefficients(examples, names[member], member, target)
            held_back[target, member] = np.concatenate([cross_validated(rows, member) for rows in scored[target]])
    for label, (target, its_members) in ENSEMBLES.items():
        quantiles = {member: held_back[target, member] for member in (*its_members, "baseline")}
        weights[label] = ensemble_weights(label, scored[target], quantiles)
    text = json.dumps({"weights": weights, "members": members}, indent=1)
    text = re.sub(r"\[[^]]*]", lambda numbers: json.dumps(json.loads(numbers[0])), text)
    regression.COEFFICIENTS.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    derive(*collect())
