"""Quantile regression by multilayer perceptrons, with the weights that `make train` derives.

For each lead, a perceptron gives the centre of the growth and the logs of its spread below and above:

    growth at level p = scale x (centre + spread x (z + tail x z^3 / 6))

z is the normal score of p. The tails are constants for each lead and side.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from epirun.analysis.forecast.quantiles import NORMAL_SCORES
from epirun.results import Floats

WEIGHTS = Path(__file__).with_name("weights.npz")
# In weeks.
LEADS = np.array([1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 52])
# The usual size of the growth over each lead, so that all outputs are of order 1.
SCALES = 0.25 * np.sqrt(LEADS.clip(max=12))
_BELOW, _ABOVE = NORMAL_SCORES.clip(max=0), NORMAL_SCORES.clip(0)
BASIS = np.array([_BELOW, _ABOVE, _BELOW**3 / 6, _ABOVE**3 / 6])

Weights = dict[str, np.ndarray]


@dataclass(frozen=True)
class Network:
    """An average of perceptrons that were trained alike from different seeds."""

    names: list[str]
    # A row each for the mean, the standard deviation, the least and the greatest of the features in training.
    ranges: Floats
    perceptrons: list[Weights]

    def standardised(self, rows: Floats) -> np.ndarray:
        """The inputs. They are kept within those of training, beyond which the outputs mean nothing."""
        mean, deviation, least, greatest = self.ranges
        return ((rows.clip(least, greatest) - mean) / deviation).astype(np.float32)

    def growth(self, rows: Floats, leads: int = len(LEADS)) -> Floats:
        """The quantiles of growth over the first `leads` of `LEADS`, with shape (rows, leads, levels)."""
        inputs = self.standardised(rows)
        found = [forward(weights, inputs, leads)[1:] for weights in self.perceptrons]
        centres, coefficients = (np.mean(part, axis=0) for part in zip(*found, strict=True))
        return (centres + coefficients @ BASIS) * SCALES[:leads, None]


def forward(weights: Weights, inputs: np.ndarray, leads: int) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """The two hidden layers, the centres and the coefficients of `BASIS`. A linear term goes round the layers."""
    first = np.maximum(inputs @ weights["first"] + weights["first bias"], 0)
    second = np.maximum(first @ weights["second"] + weights["second bias"], 0)
    used = slice(3 * leads)
    outputs = second @ weights["last"][:, used] + inputs @ weights["linear"][:, used] + weights["last bias"][used]
    outputs = outputs.reshape(len(inputs), leads, 3)
    spreads = np.exp(outputs[..., 1:].clip(-6, 1.5))
    return [first, second], outputs[..., :1], np.concatenate([spreads, spreads * np.exp(weights["tails"][:leads])], -1)


@cache
def shipped() -> dict[str, np.ndarray]:
    """The arrays of `WEIGHTS`, each named by its network and its part."""
    with np.load(WEIGHTS) as file:
        return dict(file)


@cache
def network(name: str) -> Network:
    """The shipped network of `seasonal` or `momentum`."""
    parts = {key.removeprefix(f"{name} "): own for key, own in shipped().items() if key.startswith(f"{name} ")}
    names, ranges = parts.pop("names").tolist(), parts.pop("ranges")
    stacks = zip(*(own.astype(np.float32) for own in parts.values()), strict=True)
    return Network(names, ranges, [dict(zip(parts, own, strict=True)) for own in stacks])
