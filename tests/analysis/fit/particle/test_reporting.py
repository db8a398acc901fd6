"""A filter weighs a report by the mean that any other fit would give it, on the same epidemic."""

import numpy as np
import pytest

from epirun.analysis.fit.particle.filtering import Swarm
from epirun.analysis.fit.particle.paths import Paths
from epirun.commands.fit.inputs import read_with_engine
from epirun.scenario.load import scenario_from_mapping

DELAY = {"mean": "lag", "sd": 1.5}
# By name: the column, its kind, and how it is observed.
SERIES = {
    "delayed": ("new", "new", {"output": "cases", "delay": DELAY, "weekday": True, "reporting": "share"}),
    "rising_share": ("new", "new", {"output": "cases", "reporting": "0.2 + t / 100", "noise": "poisson"}),
    "weekly": ("new", "new", {"output": "cases", "by": "week", "delay": DELAY}),
    "level": ("sparse", "level", {"output": "I", "reporting": "0.5 + t / 100"}),
    "total": ("total", "cumulative", {"output": "R", "noise": "poisson"}),
    "positives": ("new", "new", {"output": "positivity", "noise": "binomial", "of": "tests", "delay": DELAY}),
}


@pytest.mark.parametrize("names", [[name] for name in SERIES] + [["weekly", "level", "positives"]], ids=" ".join)
def test_a_particles_means_are_those_of_its_whole_path(names, kernel, write):
    dates = np.datetime64("2024-01-03") + np.arange(28)
    rows = [f"{date},{5 + day},{'' if day % 5 else 40 + day},{10 * day},200" for day, date in enumerate(dates)]
    write("\n".join(["date,new,sparse,total,tests", *rows]), "d.csv")
    data = {name: {"file": "d.csv", "column": SERIES[name][0], "kind": SERIES[name][1]} for name in names}
    keys = {
        "model": {"extends": "sir", "outputs": {"positivity": {"level": "I / N"}}},
        "strata": {"age": ["young", "old"]},
        "population": {"by": "age", "values": {"young": 1000, "old": 2000}},
        "mixing": {"age": "proportional"},
        "initial": {"I": 30},
        "start": "2024-01-03",
        "days": 30,
        "parameters": {"Rt": 1.5, **({"lag": 3} if "delay" in str(SERIES[names[0]]) else {})},
        "stochastic": {"method": "euler"},
        "data": data | ({"tests": {"file": "d.csv", "column": "tests", "kind": "new"}} if "positives" in names else {}),
        "fit": {"likelihood": "particle", "observe": {name: SERIES[name][2] for name in names}},
    }
    keys["parameters"] |= {"share": 0.4} if "delayed" in names else {}
    problem, random = read_with_engine(scenario_from_mapping(keys).variants[0], "auto"), np.random.default_rng(1)
    points = np.clip(problem.likelihood.start + 0.05 * random.normal(size=(2, len(problem.likelihood.start))), 0, 1)
    values = problem.likelihood.values(points)
    swarm = Swarm(problem, (2, 40), {name: own[:, None] for name, own in values.items()}, random)
    # Each particle's means so far, which its copies inherit.
    means = [np.full((80, len(reports.last)), np.nan) for reports in problem.fitted_reports]
    for step in swarm.steps(keeps_ancestry=True):
        for series, (report, likelihood) in step.reports.items():
            means[series][:, report] = likelihood.means.ravel()
        means = [own[step.parents] for own in means]
    paths = Paths(problem, {name: own.repeat(40) for name, own in values.items()}, swarm.lineages(40).reshape(80, -1))
    for ours, theirs in zip(means, paths.expected(problem.fitted_reports), strict=True):
        assert len(np.unique(ours[:, -1])) > 1
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)
