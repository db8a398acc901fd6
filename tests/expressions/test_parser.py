import math

import pytest

from epirun.errors import InputError
from epirun.expressions.evaluate import evaluate
from epirun.expressions.parser import parse
from epirun.expressions.tree import name


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-t^2", -9),
        ("2^t^2", 512),
        ("2 ** -t", 0.125),
        ("t - 2 - 1", 0),
        ("12 / t / 2", 2),
        ("1 + 2 * t", 7),
        ("(1 + 2) * t", 9),
        ("40_000 * 1e-3", 40),
        ("max(1, t, 2) + min(t, 0)", 3),
        ("exp(log(t)) + sqrt(abs(-4))", 5),
        ("sin(t)^2 + cos(t)^2 + tanh(t)", 1 + math.tanh(3)),
        ("lambda * β", 35),
    ],
)
def test_expressions_have_their_usual_meaning(text, value):
    values = {name("t"): 3, name("lambda"): 5, name("β"): 7}
    assert evaluate([parse(text)], values)[0] == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "1 +",
        "(1",
        "2 t",
        "0,5",
        "ln(2)",
        "exp(1, 2)",
        "__import__('os')",
        "a.b",
        "(" * 500 + "1" + ")" * 500,
        "1+" * 20_000,
    ],
    ids=lambda text: text[:20],
)
def test_what_is_no_expression_is_refused(text):
    with pytest.raises(InputError):
        parse(text)
