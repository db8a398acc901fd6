import numpy as np
import pytest

from epirun.expressions.evaluate import evaluate
from epirun.expressions.intervals import Interval, bounded
from epirun.expressions.parser import parse
from epirun.expressions.tree import name

X, LOW, HIGH = map(name, ("x", "low", "high"))


@pytest.mark.parametrize(
    "text",
    [
        "sin(3 * x) - cos(x * x)",
        "-abs(x - 1) * tanh(x)",
        "exp(-(x - 0.3)^2 / 0.01)",
        "x^3 - x^4 + 2^x",
        "(x + 4)^(x / 2) + (x + 4)^-1.5",
        "1 / (1 + x * x) + (x - 9)^-2",
        "min(x, 1 - x) * max(x, 0) - floor(2 * x)",
        "sqrt(x + 3) / log(x + 5)",
    ],
)
def test_the_bounds_hold_and_close_in(text):
    node, random = parse(text), np.random.default_rng(1)
    lows, widths = random.uniform(-3, 3, 2000), np.repeat([2, 0.3, 0.01, 1e-7], 500)
    low, high = evaluate(bounded(node, {X: Interval(LOW, HIGH)}), {LOW: lows, HIGH: lows + widths})
    (values,) = evaluate([node], {X: lows + widths * np.linspace(0, 1, 101)[:, None]})
    assert (low <= values + 1e-12).all()
    assert (high >= values - 1e-12).all()
    assert np.median((high - low)[-500:]) < 1e-5


def test_a_pole_has_no_finite_bound():
    low, high = evaluate(bounded(parse("1 / x"), {X: Interval(LOW, HIGH)}), {LOW: -1, HIGH: 2})
    assert low < -1e299 < 1e299 < high
