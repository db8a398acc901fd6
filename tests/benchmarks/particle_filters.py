"""The particle filter on one core: against pomp's log likelihoods and a plain NumPy filter, and a whole fit."""

import statistics
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import numpy_filter
import particle_cases as cases
from helpers import read_csv
from measure import EPIRUN, process, public_data, saved, seconds, show

import epirun
from epirun.analysis.fit.particle.bank import FilterBank
from epirun.commands.fit.inputs import read_with_engine
from epirun.scenario.load import scenario_from_mapping

PARTICLES, ROUNDS = 20_000, 9


def against_numpy(name, scenario, plain, steps, published):
    found = epirun.fit(scenario).tables["summary"]
    what = f"{name}: log likelihood (se {found['log_likelihood_se'][0]:.3f}), less pomp's {published}"
    show(what, found["log_likelihood"][0] - published, "", -0.1, 0.1)
    problem, random = read_with_engine(scenario_from_mapping(scenario).variants[0], "auto"), np.random.default_rng(1)
    ours = partial(FilterBank(problem, random).filtered, np.empty((1, 0)), PARTICLES)
    theirs = partial(plain, problem.fitted_reports[0].values, PARTICLES, random)
    assert abs(ours()[0][0] - theirs()) < 0.5
    # They take turns, so that the machine's other load falls on both alike.
    own, other = map(
        statistics.median, zip(*((seconds(ours, 1), seconds(theirs, 1)) for _ in range(ROUNDS)), strict=True)
    )
    show(f"{name}: a particle's step, with its share of the weighing", own / PARTICLES / steps * 1e9, "ns")
    show(f"{name}: the NumPy filter over ours, in time", other / own, "times", at_least=3)


def whole_fit(data, folder):
    scenario = cases.boarding_school(data, estimate=cases.SCHOOL_BOUNDS) | {"parameters": cases.POOR_START}
    usage = process(
        *EPIRUN, "fit", saved(scenario, folder), "--out", folder / "out", cores=1, EPIRUN_CACHE=str(folder / "cache")
    )
    found = float(read_csv(folder / "out/summary.csv")[0]["log_likelihood"])
    show("the school's fit with intervals and plots, from a poor start", usage.seconds, "s", at_most=60)
    show(f"its maximum, less pomp's {cases.SCHOOL_MAXIMUM}", found - cases.SCHOOL_MAXIMUM, "", -0.3, 0.3)


def main():
    if data := public_data():
        against_numpy(
            "school", cases.boarding_school(data), numpy_filter.boarding_school, 168, cases.SCHOOL_LOG_LIKELIHOOD
        )
        against_numpy("Consett", cases.consett(data), numpy_filter.consett, 294, cases.CONSETT_LOG_LIKELIHOOD)
        with tempfile.TemporaryDirectory() as folder:
            whole_fit(data, Path(folder))
