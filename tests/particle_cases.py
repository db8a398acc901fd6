"""The two stochastic models whose likelihoods pomp has measured, as scenarios."""

# pomp 6.4's log likelihoods at these values, and the highest that it found for the school.
SCHOOL_LOG_LIKELIHOOD, CONSETT_LOG_LIKELIHOOD, SCHOOL_MAXIMUM = -61.69, -104.36, -60.41
POOR_START = {"beta": 1.2, "mu_I": 3, "mu_B": 2, "rho": 0.5}
SCHOOL_BOUNDS = {
    "beta": {"min": 0.5, "max": 10},
    "mu_I": {"min": 0.1, "max": 5},
    "mu_B": {"min": 0.1, "max": 5},
    "rho": {"min": 0.3, "max": 1},
}


def boarding_school(data, **fit):
    flows = {
        "infection": {"from": "S", "to": "I", "rate": "beta * I / 763"},
        "to_bed": {"from": "I", "to": "B", "rate": "mu_I"},
        "recovery": {"from": "B", "to": "R", "rate": "mu_B"},
    }
    return {
        "model": {"compartments": ["S", "I", "B", "R"], "flows": flows},
        "parameters": {"beta": 3, "mu_I": 1.1, "mu_B": 0.47, "rho": 0.97},
        "initial": {"S": 762, "I": 1},
        "start": "1978-01-21",
        "days": 14,
        "stochastic": {"method": "euler", "step": "1 / 12"},
        "data": {"in_bed": {"file": data / "formats/boarding_school_1978.csv", "column": "in_bed", "kind": "level"}},
        "fit": {
            "likelihood": "particle",
            "observe": {"in_bed": {"output": "B", "noise": "poisson", "reporting": "rho"}},
            **fit,
        },
    }


def consett(data, **fit):
    flows = {
        "infection": {"from": "S", "to": "I", "rate": "beta / 7 * I / 38000"},
        "recovery": {"from": "I", "to": "R", "rate": "2 / 7"},
    }
    return {
        "model": {"compartments": ["S", "I", "R"], "flows": flows, "outputs": {"recoveries": {"count": "recovery"}}},
        "parameters": {"beta": 3.788, "rho": 0.05785},
        "initial": {"S": 22363, "I": 1},
        "days": 294,
        "stochastic": {"method": "euler", "step": 1},
        "data": {
            "cases": {"file": data / "particle/consett_measles_1948.csv", "kind": "new", "date_format": "outbreak-week"}
        },
        "fit": {
            "likelihood": "particle",
            "observe": {"cases": {"output": "recoveries", "dispersion": 10, "reporting": "rho"}},
            **fit,
        },
    }
