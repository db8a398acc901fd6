"""Random variates as expressions, and the code of the binomial sampler behind them.

A variate is a function of a key and a counter, so a run's draws do not depend on the other lanes. A key is itself a
uniform variate, of which the bits are used. A count rises with its first uniform variate, so runs that share those
stay in step (common random numbers).
"""

from collections.abc import Hashable
from dataclasses import dataclass

from epirun.expressions.tree import ONE, ZERO, Array, Node, Operand, at_most, call, choose, make
from epirun.solvers.language import Code, cell, is_set, where
from epirun.solvers.random_streams import key_of

# A binomial variate may use so many counters, two for each try.
COUNTERS_A_DRAW = 256
# A binomial with so many trials differs from the Poisson by its mean over this number, in total variation.
_COUNTLESS = 2.0**52
# Below this mean, inversion is the quicker. Beyond that many terms it has no probability left.
_INVERTED, _MOST_TERMS, _TERMS_A_TEST = 56, 150, 4

# The third is log(1 - p) where the caller has it at hand, and otherwise NO_LOG.
BINOMIAL_PARAMETERS = _TRIALS, _CHANCE, _LOG_FAILURE, _KEY, _COUNTER = [
    *map(cell, ("n", "p", "log q", "key", "counter"))
]
NO_LOG = 1.0
_COUNT, _PENDING = cell("count"), cell("pending")


def uniform(key: Node, counter: Operand) -> Node:
    """A variate above 0 and below 1."""
    return call("uniform", key, counter)


def exponential(key: Node, counter: Operand) -> Node:
    """A variate with a mean of 1, from the last 32 of the 64 bits of which `uniform` takes the first 52.

    That spares an exact event half of its hashing. The two are independent but for 2^-32 of the uniform's range.
    """
    return -_log(call("coarse_uniform", key, counter))


def running(amounts: Node) -> Node:
    """For each group, the sum over the groups up to and including it."""
    return make("running", [amounts]) if amounts.grouped else amounts


def stream(*name: Hashable) -> float:
    """The first counter of a stream. It goes by the name alone, and so is the same in every variant."""
    return float(int(key_of(*name)) >> 13)


@dataclass(frozen=True)
class Routes:
    """Where people go from each group: a sparse matrix by rows, with a row for each origin.

    An entry's share is of those whom the entries before it in its row left over.
    """

    starts: Array
    destinations: Array
    shares: Array


@dataclass(frozen=True)
class Variates:
    """The variates of one step. `offset` tells steps and groups apart, and a variate's `name` tells the rest."""

    key: Node
    offset: Node

    def binomial(self, trials: Operand, probability: Node, *name: Hashable) -> Node:
        """The successes in a whole number of trials."""
        return call("binomial", trials, probability, NO_LOG, self.key, self.offset + stream(*name))

    def leavers(self, people: Node, hazard: Node, *name: Hashable) -> Node:
        """Those who meet with an event of the given cumulative hazard, each with the probability 1 - exp(-hazard)."""
        # That difference would lose the digits of a small one.
        chance = choose(at_most(hazard, 1e-5), hazard * (1 - hazard * 0.5), 1 - call("exp", -hazard))
        return call("binomial", people, chance, -hazard, self.key, self.offset + stream(*name))

    def poisson(self, mean: Node, *name: Hashable) -> Node:
        """The events of a Poisson process."""
        return self.binomial(_COUNTLESS, mean * (1 / _COUNTLESS), *name)

    def multinomial(self, leavers: Node, routes: Routes, *name: Hashable) -> Node:
        """How many reach each group. An entry's variate has its position in its row, in draws, as the counter."""
        return make("multinomial", [leavers, uniform(self.key, self.offset + stream(*name))], routes)


def write_binomial(code: Code) -> Node:
    """Write the sampler, which takes the BINOMIAL_PARAMETERS, and give its result. It is 0 for a probability of NaN."""
    is_flipped = 1 - at_most(_CHANCE, 0.5)
    p, mean = cell("lesser p"), cell("mean")
    code.assign({p: choose(is_flipped, 1 - _CHANCE, _CHANCE), _COUNT: ZERO})
    code.assign({mean: _TRIALS * p})
    is_large = at_most(_INVERTED, mean) * at_most(mean, 1e300)
    is_small = at_most(1e-300, mean) * (1 - at_most(_INVERTED, mean))
    with code.if_any(is_small):
        _invert(code, p, is_small)
    with code.if_any(is_large):
        _reject(code, p, is_large)
    return choose(at_most(_CHANCE, 0.5), _COUNT, choose(at_most(0.5, _CHANCE), _TRIALS - _COUNT, 0))


def _invert(code: Code, p: Node, lanes: Node) -> None:
    """Inversion by sequential search. Both the variate and the term are kept times k!, which spares a division."""
    rest, term, odds, factor, k = map(cell, ("rest", "term", "odds", "factor", "k"))
    lacks_log = 1 - at_most(_LOG_FAILURE, 0) * at_most(_CHANCE, 0.5)
    with code.if_any(lacks_log):
        code.assign(where(lacks_log, {_LOG_FAILURE: _log1p(-p)}))
    of_none = call("exp", _TRIALS * _LOG_FAILURE)
    code.assign({rest: choose(lanes, uniform(_KEY, _COUNTER) - of_none, -1), term: of_none, odds: p / (1 - p), k: ZERO})
    code.assign({factor: _TRIALS * odds})
    with code.while_any(at_most(0, rest) * at_most(k, _MOST_TERMS)):
        for _ in range(_TERMS_A_TEST):
            code.assign({_COUNT: _COUNT + at_most(0, rest), term: term * factor, factor: factor - odds, k: k + 1})
            code.assign({rest: rest * k - term})
    code.assign({_COUNT: call("min", _COUNT, _TRIALS)})


def _reject(code: Code, p: Node, lanes: Node) -> None:
    """Transformed rejection with a squeeze: BTRS of Hörmann (1993), "The generation of binomial random variates"."""
    n, sd, k, v, margin, counter = _TRIALS, cell("sd"), cell("k"), cell("v"), cell("margin"), cell("try")
    code.assign({sd: call("sqrt", n * p * (1 - p)), _PENDING: lanes, counter: _COUNTER})
    b = sd * 2.53 + 1.15
    a, mode, odds = b * 0.0248 + (p * 0.01 - 0.0873), call("floor", (n + 1) * p), p / (1 - p)
    with code.while_any(is_set(_PENDING)):
        u = uniform(_KEY, counter) - 0.5
        code.assign({cell("u"): u, margin: 0.5 - call("abs", u), v: uniform(_KEY, counter + 1), counter: counter + 2})
        code.assign({k: call("floor", (a * 2 / margin + b) * cell("u") + (n * p + 0.5))})
        is_squeezed = at_most(0.07, margin) * at_most(v, 0.92 - ONE / b * 4.2)
        code.assign(where(is_set(_PENDING), {_COUNT: k}) | {_PENDING: is_set(_PENDING) * (1 - is_squeezed)})
        with code.if_any(is_set(_PENDING)):
            hat = v * (ONE / b * 5.1 + 2.83) * sd * (margin * margin) / (a + b * (margin * margin))
            code.assign({v: _log(hat)})
            _accept(code, k, v, mode, sd * sd, odds)


def _accept(code: Code, k: Node, log_variate: Node, mode: Node, variance: Node, odds: Node) -> None:
    """End the search in the lanes whose variate is below the probability of k over that of the mode.

    Near the mode, the bounds of Kachitvichyanukul and Schmeiser (1988), "Binomial random variate generation", mostly
    decide that without its logarithms.
    """
    n, distance, inverse, is_open = _TRIALS, call("abs", k - mode), ONE / variance, cell("undecided")
    excess = log_variate + distance * distance * inverse * 0.5
    error = distance * inverse * ((distance * (distance * (1 / 3) + 0.625) + 1 / 6) * inverse + 0.5)
    is_decided = at_most(distance, variance * 0.5 - 1) * at_most(error, call("abs", excess))
    is_possible = at_most(0, k) * at_most(k, n)
    pending = is_set(_PENDING)
    code.assign(
        {is_open: pending * is_possible * (1 - is_decided), _PENDING: pending * (1 - is_decided * at_most(excess, 0))}
    )
    with code.if_any(is_set(is_open)):
        is_accepted = at_most(log_variate, _log_mass(n, odds, k, mode) - _log_mass_at_mode(n, odds, mode))
        code.assign({_PENDING: pending * (1 - is_set(is_open) * is_accepted)})


def _log_mass(n: Node, odds: Node, k: Node, mode: Node) -> Node:
    """The log probability of k, but for a constant, in a form that keeps its digits when n is huge."""
    beyond = ONE / (n - k + 1)
    within = ONE / (k + 1)
    terms = (n + 1) * _log1p((k - mode) * beyond) + (k + 0.5) * _log(odds * (n - k + 1) * within)
    return terms - _stirling_error(within) - _stirling_error(beyond)


def _log_mass_at_mode(n: Node, odds: Node, mode: Node) -> Node:
    within = ONE / (mode + 1)
    terms = (mode + 0.5) * _log(odds * (n - mode + 1) * within)
    return terms - _stirling_error(within) - _stirling_error(ONE / (n - mode + 1))


def _stirling_error(reciprocal: Node) -> Node:
    """What Stirling's formula leaves out of log k!, from 1 / (k + 1). It is poor only for a k that never comes."""
    square = reciprocal * reciprocal
    return (1 / 12 - (1 / 360 - square * (1 / 1260)) * square) * reciprocal


def _log(x: Node) -> Node:
    return call("positive_log", x)


def _log1p(x: Node) -> Node:
    """log(1 + x), with the rounding of that sum made good."""
    return _log(x + 1) + (x - ((x + 1) - 1)) / (x + 1)
