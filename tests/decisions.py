"""Small problems of choosing a policy, and independent answers to them."""

import numpy as np
from helpers import SCENARIOS, SIR
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import epirun

CUT = SIR | {
    "days": 365,
    "parameters": {"cut": 0},
    "interventions": {"distancing": {"multiply": {"Rt": "1 - cut"}}},
    "metrics": {"most_ill": {"peak": "I"}, "infections": {"total": "cases"}, "effort": {"total": "cut"}},
}
LOCKDOWN = SIR | {
    "days": 365,
    "parameters": {"begins": 10},
    "interventions": {"lockdown": {"from": "begins", "until": "begins + 30", "multiply": {"Rt": 0.4}}},
    "metrics": {"most_ill": {"peak": "I"}, "infections": {"total": "cases"}},
}
UNCERTAIN_RT = {"draws": {"count": 1000, "sample": {"Rt": {"distribution": "log-normal", "mean": 2.5, "sd": 0.3}}}}
ANY_CUT = {"cut": {"min": 0, "max": 0.9}}
WEEKLY_CUT = {"cut": {"min": 0, "max": 0.9, "every": 7, "from": 0, "until": 140}}


def least(objective="cut", choose=ANY_CUT, probability=1, holds="most_ill <= 50000"):
    condition = {"capacity": {"holds": holds, "probability": probability}}
    return {"optimise": {"choose": choose, "minimise": objective, "subject_to": condition}}


def answer(result, row=0):
    return {name: column[row] for name, column in result.tables["summary"].items()}


def sir_peak(r, people=1e6, ill=10):
    """The closed form, for a constant reproduction number."""
    susceptible, threshold = people - ill, people / r
    return ill + susceptible - threshold * (1 + np.log(susceptible / threshold)) if susceptible > threshold else ill


def highest_safe_r(limit=50_000):
    return brentq(lambda r: sir_peak(r) - limit, 1.01, 10)


def by_age(ages, values):
    return {"by": "age", "values": dict(zip(ages, values, strict=True))}


def vaccine_model(doses):
    return {
        "extends": SCENARIOS / "models/seir-deaths.yaml",
        "flows": {"vaccination": {"from": "S", "to": "V", "total": doses}},
        "outputs": {"life_years": {"count": "death * years_left"}},
    }


LOSSES = {"total_deaths": {"total": "deaths"}, "years_lost": {"total": "life_years"}}
FIVE_AGES = ["0-19", "20-39", "40-59", "60-74", "75+"]
PEOPLE = np.array([2e5, 2.6e5, 2.8e5, 1.6e5, 1e5])
FATALITY, YEARS_LEFT = np.array([5e-5, 3e-4, 2e-3, 0.012, 0.08]), np.array([72, 52, 33, 18, 7])
CONTACTS = np.array(
    [[8, 3, 2, 1, 0.3], [2.3, 6, 3, 1, 0.4], [1.4, 2.8, 4, 1.2, 0.6], [1.2, 1.6, 2.1, 2, 0.8], [0.6, 1, 1.7, 1.3, 1]]
)
FIVE_GROUPS = {
    "model": vaccine_model(4000),
    "strata": {"age": FIVE_AGES},
    "population": by_age(FIVE_AGES, PEOPLE),
    "days": 300,
    "initial": {"E": 200, "I": 100},
    "mixing": {"age": {"normalise": True, "contacts": CONTACTS}},
    "parameters": {"Rt": 1.6, "fatality": by_age(FIVE_AGES, FATALITY), "years_left": by_age(FIVE_AGES, YEARS_LEFT)},
    "metrics": LOSSES,
}


def losses_by_scipy(order):
    """The deaths and life-years of FIVE_GROUPS. Each group is vaccinated until it has no susceptible people left."""
    force = 1.6 / 4 * CONTACTS / abs(np.linalg.eigvals(CONTACTS)).max() / PEOPLE
    state, time = np.outer([1e6 - 300, 200, 100, 0], PEOPLE / 1e6).ravel(), 0

    def slopes(_t, y, served):
        s, e, i, _ = y.reshape(4, 5)
        infected = s * (force @ i)
        return np.concatenate(
            [-infected - 4000 * (np.arange(5) == served), infected - e / 5, e / 5 - i / 4, FATALITY * i / 4]
        )

    def is_empty(_t, y, served):
        return y[served] if served is not None else 1

    is_empty.terminal = True
    for served in [*map(FIVE_AGES.index, order), None]:
        if time < 300:
            found = solve_ivp(
                slopes, (time, 300), state, "DOP853", events=is_empty, args=(served,), rtol=1e-9, atol=1e-9
            )
            state, time = found.y[:, -1], found.t[-1]
    return {"total_deaths": state[15:].sum(), "years_lost": state[15:] @ YEARS_LEFT}


GERMAN_AGES = [*(f"{age}-{age + 4}" for age in range(0, 75, 5)), "75+"]
GERMANY = {
    "extends": SCENARIOS / "germany-ages.yaml",
    "variants": None,
    "baseline": None,
    "model": vaccine_model(150_000),
    "parameters": {"years_left": by_age(GERMAN_AGES, np.linspace(79, 8, 16).tolist())},
    "metrics": LOSSES,
}


def best_order(scenario, objective):
    found = answer(
        epirun.optimise(scenario | {"optimise": {"choose": {"vaccination": {"order": "age"}}, "minimise": objective}})
    )
    return found["vaccination"].split(" > "), found["objective"]


def simulated_orders(scenario, orders):
    """By `simulate`, in which an order is part of the equations and not an input."""
    variants = {
        str(n): {"model": {"flows": {"vaccination": {"priority": {"age": list(own)}}}}} for n, own in enumerate(orders)
    }
    return epirun.simulate(scenario | {"variants": variants}).tables["summary"]
