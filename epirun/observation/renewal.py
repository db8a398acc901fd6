"""The renewal equation, which ties daily incidence I to the instantaneous reproduction number R.

    I[t] = R[t] * total_infectiousness[t],  with total_infectiousness[t] = sum(w[s] * I[t - s])

See Fraser (2007), "Estimating individual and household reproduction numbers in an emerging epidemic".
`generation_time` is w, the weights of 0, 1, 2 ... days from an infection to those that it causes, with w[0] = 0.
The serial interval, from onset to onset, is its usual proxy.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epirun.results import Floats

# The bound on |log incidence|, so that exp() neither underflows in years of zeros nor overflows.
LARGEST_LOG = 300


def total_infectiousness(incidence: Floats, generation_time: Floats) -> Floats:
    """The incidence that each day would have if R were 1, with none before the first day."""
    return np.convolve(incidence, generation_time)[: len(incidence)]


def log_convolution(log_incidence: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """log(sum(weights[s] * I[t - s])) for each day with a whole past, and its gradient in log I, oldest lag first.

    With the generation time for weights this is the log total infectiousness, and with a delay the log of the
    reports due. The gradient, which is each term's share of its sum, has the shape (days, len(weights)).
    """
    terms = sliding_window_view(np.exp(log_incidence.clip(-LARGEST_LOG, LARGEST_LOG)), len(weights)) * weights[::-1]
    sums = terms.sum(axis=1)
    return np.log(sums), terms / sums[:, None]


def project_incidence(incidence: Floats, rt: Floats, generation_time: Floats) -> Floats:
    """The incidence, followed by one more day for each value of `rt`. It must span the generation time."""
    path = np.append(incidence, np.zeros(len(rt)))
    oldest_first = generation_time[:0:-1]
    for day, reproduction in enumerate(rt, len(incidence)):
        path[day] = reproduction * (path[day - len(oldest_first) : day] @ oldest_first)
    return path
