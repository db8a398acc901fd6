"""Independent solutions of models with memory and with space, and the scenarios that they are compared with."""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.special import gamma

SEIR = {"model": "seir", "population": 1e6, "initial": {"I": 100}}
# Only `I` moves, and nothing else happens.
STILL = {"compartments": ["S", "I"], "rest": "S", "flows": {"none": {"from": "S", "to": "I", "rate": 0}}}


def decay(order, rate=0.5, days=101):
    model = {"compartments": ["A", "B"], "flows": {"leave": {"from": "A", "to": "B", "rate": "k"}}}
    model["outputs"] = {"left": {"count": "leave"}}
    keys = {"model": model, "initial": {"A": 1000}, "days": days, "fractional": {"order": "a"}}
    return keys | {"parameters": {"k": rate, "a": order}}


def mittag_leffler(order, rate, times, points=24):
    """E_a(-rate t^a), from its Laplace transform by Talbot's contour."""
    times = np.asarray(times, float)[:, None]
    angles, radius = np.arange(1, points) * np.pi / points, 0.4 * points / times
    s = radius * np.r_[1, angles * (1 / np.tan(angles) + 1j)]
    slopes = np.r_[0.5, 1 + 1j * (angles + (angles / np.tan(angles) - 1) / np.tan(angles))]
    terms = np.exp(times * s) * s ** (order - 1) / (s**order + rate) * slopes
    return (radius / points * terms.real).sum(axis=1)


def product_trapezoid(slope, start, order, days, steps_a_day):
    """The Caputo equation by the trapezoidal rule over its whole past. `slope(t, middle of the step, y)` is f.

    Each step has its own f at both ends, so a rate may jump between steps. It gives y at each midnight.
    """
    count, h = days * steps_a_day, 1 / steps_a_day
    ages = np.arange(count + 1) * h
    whole, moment = np.diff(ages**order) / gamma(order + 1), np.diff(ages ** (order + 1)) / gamma(order + 2) / h
    late = moment - ages[:-1] ** order / gamma(order + 1)
    early = whole - late
    y, (first, last) = np.tile(np.array(start, float), (count + 1, 1)), np.zeros((2, count, len(start)))
    for step in range(count):
        middle = (step + 0.5) * h
        first[step] = slope(step * h, middle, y[step])
        known = y[0] + early[step::-1] @ first[: step + 1] + late[step:0:-1] @ last[:step]
        last[step] = first[step]
        for _ in range(4):
            last[step] = slope((step + 1) * h, middle, known + late[0] * last[step])
        y[step + 1] = known + late[0] * last[step]
    return y[::steps_a_day]


def laplacian(coefficients, spacing):
    """div(D grad u) on cells of shape (rows, columns), with harmonic means on the faces and closed edges."""
    cells, own = np.arange(coefficients.size).reshape(coefficients.shape), coefficients.ravel()
    one, other = np.r_[cells[:, :-1].ravel(), cells[:-1].ravel()], np.r_[cells[:, 1:].ravel(), cells[1:].ravel()]
    rates = 2 * own[one] * own[other] / np.maximum(own[one] + own[other], 1e-300) / spacing**2
    links = sparse.csr_array((np.r_[rates, rates], (np.r_[one, other], np.r_[other, one])), (own.size, own.size))
    return links - sparse.diags_array(links.sum(axis=1))


def sir_on_grid(population, infected, stretches, recovery=0.25):
    """S, I and R at the end of `stretches`, each with its days, transmission rates and matrix of diffusion for I."""
    y = np.r_[(population - infected).ravel(), infected.ravel(), 0 * infected.ravel()]
    for days, beta, matrix in stretches:

        def slopes(_t, y, beta=beta, matrix=matrix):
            s, i, r = y.reshape(3, -1)
            new = np.ravel(beta) * s * i / np.maximum(s + i + r, 1e-300)
            return np.r_[-new, new - recovery * i + matrix @ i, recovery * i]

        own = sparse.eye_array(population.size)
        pattern = sparse.block_array([[own, own, own], [own, matrix + own, own], [own, own, own]])
        y = solve_ivp(slopes, (0, days), y, "Radau", rtol=1e-8, atol=1e-10, jac_sparsity=pattern).y[:, -1]
    return dict(zip("SIR", y.reshape(3, -1), strict=True))


def on_grid(cells, spacing, diffusion, days, seed, model="sir", **keys):
    space = {"cells": cells, "spacing": spacing, "diffusion": diffusion, "maps": [0, days]}
    people = {"population": {"per_cell": 1000}, "initial": {"I": {"per_cell": seed}}}
    return {"model": model, "days": days, "space": space, **people, **keys}


def on_day(maps, day):
    return {name: column[maps["day"] == day] for name, column in maps.items()}


def variance(cells, axis):
    mean = np.average(cells[axis], weights=cells["I"])
    return np.average((cells[axis] - mean) ** 2, weights=cells["I"])


def front_speed(arrival, after):
    is_late = arrival["day"] > after
    return np.polyfit(arrival["day"][is_late], arrival["x"][is_late], 1)[0]


def halvings(simulate, spacings=(1, 0.5, 0.25, 0.125)):
    """By how much the change in the total of an SIR wave on a line shrinks, each time that the spacing is halved."""
    totals = []
    for spacing in spacings:
        scenario = on_grid(round(40 / spacing), spacing, {"I": "1 + x / 20"}, 20, f"{spacing} * 10 * exp(-x^2 / 9)")
        totals.append(simulate(scenario | {"population": {"per_cell": 1000 * spacing}}).tables["daily"]["cases"].sum())
    return np.diff(totals)[:-1] / np.diff(totals)[1:]
