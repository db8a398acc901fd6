"""Derive epirun/analysis/forecast/seasonal/weights.npz. `make train` runs it, and it gives the same file each time.

Run it after any change to the features. It reads no week after August 2023.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from tuning import seasons

from epirun.analysis.forecast.quantiles import interpolation
from epirun.analysis.forecast.seasonal import network
from epirun.analysis.forecast.seasonal.features import features
from epirun.analysis.forecast.seasonal.network import BASIS, LEADS, SCALES, Network
from epirun.hubverse import LEVELS

PANELS, ROWS_A_PANEL = 4000, 150
HIDDEN, SEEDS = (96, 48), 5
STEPS, BATCH, LEARNING_RATE, WEIGHT_DECAY = 8000, 256, 4e-3, 0.5
FITTED = [0, 1, 3, 6, 9, 11, 13, 16, 19, 21, 22]
# The hubs score the first four weeks. The later ones serve the season's peak.
LEAD_WEIGHTS = np.where(LEADS <= 4, 1, 0.25) / np.sqrt(SCALES)
# The pandemics of 2009 and 2020 say less of an ordinary season.
PANDEMIC_SEASONS, PANDEMIC_WEIGHT = (2008, 2009, 2020, 2021), 0.3
WEEKS = np.arange(1, LEADS[-1] + 1)


@dataclass
class Examples:
    names: list
    rows: np.ndarray
    # A column for each of `WEEKS`.
    growth: np.ndarray
    # The true last day of each week. It is 0, long before any season of the history, where the data are made up.
    days: np.ndarray

    def without(self, left_out):
        """Those that neither begin nor end in one of these seasons."""
        kept = ~np.isin(seasons.season_of(self.days), left_out)
        is_left_out = np.isin(seasons.season_of(self.days[kept, None] + 7 * WEEKS), left_out)
        return Examples(self.names, self.rows[kept], np.where(is_left_out, np.nan, self.growth[kept]), self.days[kept])


def examples(member, panels=PANELS):
    """Weeks drawn from random panels, the more often the nearer they are to their place's peak."""
    rng, parts = np.random.default_rng(0), []
    for _ in range(panels):
        panel, days = seasons.varied(rng, seasons.SHARES[member])
        found = features(panel)
        names = [*found.recent, *(found.yearly if member == "seasonal" else ())]
        places, weeks = np.nonzero((panel.known & (panel.known.cumsum(axis=1) >= 3))[:, :-1])
        if not len(places):
            continue
        chances = found.importance[places, weeks]
        chosen = rng.choice(len(places), min(ROWS_A_PANEL, len(places) // 2), False, chances / chances.sum())
        places, weeks = places[chosen], weeks[chosen]
        rows, growth = found.matrix(names, places, weeks), found.growth(panel, places, weeks, WEEKS)
        days = np.zeros(len(weeks), int) if days is None else days[weeks]
        parts.append((rows.astype(np.float32), growth.astype(np.float32), days))
    return Examples(names, *map(np.concatenate, zip(*parts, strict=True)))


def initial_weights(inputs, rng):
    (first, second), outputs = HIDDEN, len(LEADS)
    weights = {
        "first": rng.normal(size=(inputs, first)) / np.sqrt(inputs),
        "first bias": np.zeros(first),
        "second": rng.normal(size=(first, second)) / np.sqrt(first),
        "second bias": np.zeros(second),
        "last": np.zeros((second, 3 * outputs)),
        "last bias": np.tile([0, -0.5, -0.5], outputs),
        "linear": np.zeros((inputs, 3 * outputs)),
        "tails": np.full((outputs, 2), -1),
    }
    return {name: own.astype(np.float32) for name, own in weights.items()}


def gradients(weights, inputs, growth):
    """Backpropagation of the mean quantile loss."""
    (first, second), centres, coefficients = network.forward(weights, inputs, len(LEADS))
    basis, levels = BASIS[:, FITTED].astype(inputs.dtype), LEVELS[FITTED].astype(inputs.dtype)
    is_above = centres + coefficients @ basis > (growth / SCALES)[..., None]
    slopes = (is_above - levels) * (~np.isnan(growth) * LEAD_WEIGHTS * SCALES / len(inputs)).astype(levels.dtype)[
        ..., None
    ]
    by_log = slopes @ basis.T * coefficients
    outputs = np.concatenate([slopes.sum(axis=-1, keepdims=True), by_log[..., :2] + by_log[..., 2:]], axis=-1)
    outputs = outputs.reshape(len(inputs), -1)
    at_second = outputs @ weights["last"].T * (second > 0)
    at_first = at_second @ weights["second"].T * (first > 0)
    return {
        "first": inputs.T @ at_first,
        "first bias": at_first.sum(axis=0),
        "second": first.T @ at_second,
        "second bias": at_second.sum(axis=0),
        "last": second.T @ outputs,
        "last bias": outputs.sum(axis=0),
        "linear": inputs.T @ outputs,
        "tails": by_log[..., 2:].sum(axis=0),
    }


def trained_perceptron(inputs, growth, chances, seed):
    """AdamW (Loshchilov and Hutter, "Decoupled weight decay regularization"), with a rate that falls to zero."""
    rng = np.random.default_rng(seed)
    weights = initial_weights(inputs.shape[1], rng)
    means, squares = ({name: np.zeros_like(own) for name, own in weights.items()} for _ in range(2))
    for step, batch in enumerate(rng.choice(len(inputs), (STEPS, BATCH), p=chances / chances.sum()), 1):
        rate = LEARNING_RATE * min(step / 100, 1) * (1 - step / STEPS)
        for name, gradient in gradients(weights, inputs[batch], growth[batch]).items():
            means[name] += 0.1 * (gradient - means[name])
            squares[name] += 0.01 * (gradient**2 - squares[name])
            decay = 0 if name.endswith(("bias", "tails")) else WEIGHT_DECAY * weights[name]
            weights[name] -= rate * (means[name] / (np.sqrt(squares[name] / (1 - 0.99**step)) + 1e-8) + decay)
    return weights


def trained(found, seeds=SEEDS):
    rows = found.rows.astype(float)
    ranges = np.array([rows.mean(axis=0), rows.std(axis=0), *np.quantile(rows, [0.0005, 0.9995], axis=0)])
    inputs, growth = Network(found.names, ranges, []).standardised(rows), found.growth[:, LEADS - 1]
    chances = np.where(np.isin(seasons.season_of(found.days), PANDEMIC_SEASONS), PANDEMIC_WEIGHT, 1)
    return Network(found.names, ranges, [trained_perceptron(inputs, growth, chances, seed) for seed in range(seeds)])


def correlations(fitted, found, most=60_000):
    """For the smoother and the noisier half of the weeks, the correlations of the errors' normal scores."""
    chosen = np.flatnonzero(~np.isnan(found.growth).any(axis=1))
    chosen = chosen[:: len(chosen) // most + 1]
    rows, between = found.rows[chosen], interpolation(WEEKS, LEADS)
    below = [
        (between @ fitted.growth(rows[part]) < found.growth[chosen[part], :, None]).sum(axis=-1)
        for part in np.array_split(np.arange(len(rows)), 20)
    ]
    edges = np.concatenate([[0], LEVELS, [1]])
    scores = special.ndtri((edges[:-1] + edges[1:]) / 2)[np.concatenate(below)]
    noise = rows[:, found.names.index("noise")]
    halves = noise < np.median(noise), noise >= np.median(noise)
    return {
        "correlations": np.array([np.corrcoef(scores[half].T) for half in halves], np.float32),
        "correlations noise": np.array([noise[half].mean() for half in halves]),
    }


def arrays(networks, found):
    """What the file holds, given each member's network and the examples of `seasonal`."""
    parts = correlations(networks["seasonal"], found)
    for member, own in networks.items():
        parts |= {f"{member} names": np.array(own.names), f"{member} ranges": own.ranges}
        for part in own.perceptrons[0]:
            parts[f"{member} {part}"] = np.array([weights[part] for weights in own.perceptrons], np.float16)
    return parts


if __name__ == "__main__":
    found = {member: examples(member) for member in seasons.SHARES}
    np.savez_compressed(
        network.WEIGHTS, **arrays({name: trained(own) for name, own in found.items()}, found["seasonal"])
    )
