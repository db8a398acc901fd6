"""What a user writes to lay a model out in space, and the tables, sentences and pictures that come of it."""

import numpy as np
import PIL.Image
import pytest
from continuum import on_day, on_grid

import epirun
from epirun.commands.simulate.command import compute
from epirun.scenario.load import scenario_from_mapping
from epirun.workflows.runner import Options

GRID = "model: sir\ndays: 30\nspace: {cells: [3, 2], spacing: 2, diffusion: {I: 0.5}, maps: 0}\n"
PEOPLE = GRID + "population: {per_cell: 1000}\ninitial: {I: {per_cell: x < 2}}\n"
AGES = "strata: {age: [young, old]}\nmixing: {age: proportional}\n"


def spreading(cells):
    scenario = on_grid(cells, 0.1, {"I": 0.0001}, 30, "x < 0.1", start="2024-03-01")
    scenario["space"]["maps"] = ["2024-03-31", 10]
    return scenario | {"variants": {"baseline": {}, "slow": {"parameters": {"Rt": 1.5}}}}


@pytest.mark.slow
def test_the_tables_and_the_animation(tmp_path):
    result = epirun.simulate(spreading([12, 4]) | {"variants": {"only": {}}}, out=tmp_path)
    maps, arrival = result.tables["maps"], result.tables["arrival"]
    assert list(maps) == ["variant", "day", "date", "x", "y", "S", "I", "R"]
    assert list(maps["x"][:4]) == [0.05, 0.15, 0.25, 0.35]
    assert on_day(maps, 10)["I"].sum() == pytest.approx(result.tables["daily"]["I"][10])
    assert np.array_equal(np.isnat(arrival["date"]), np.isnan(arrival["day"]))
    reached, last = np.isfinite(arrival["day"]).sum(), np.nanmax(arrival["date"])
    assert f"The outbreak reaches {reached} of the 48 inhabited cells, the last of them on {last}" in result.findings[0]
    assert {"maps.png", "map_S.png", "arrival.png"} <= {path.name for path in tmp_path.iterdir()}
    with PIL.Image.open(tmp_path / "animation.gif") as animation:
        assert animation.n_frames == 31
        assert animation.convert("RGB").getpixel((0, 0)) == (255, 255, 255)


def test_maps_share_one_scale_and_lines_have_a_curve_a_day():
    outcome = compute(scenario_from_mapping(spreading([12, 4])), Options())
    images = [image for axes in outcome.figures["maps"]().axes for image in axes.images]
    assert {image.get_clim() for image in images} == {(0, outcome.tables["maps"]["I"].max())}
    assert np.array_equal(np.ravel([image.get_array() for image in images]), outcome.tables["maps"]["I"])
    outcome = compute(scenario_from_mapping(spreading(12)), Options())
    curves = [line.get_ydata() for axes in outcome.figures["maps"]().axes for line in axes.lines]
    assert np.array_equal(np.ravel(curves), outcome.tables["maps"]["I"])
    curves = [line.get_ydata() for line in outcome.figures["arrival"]().axes[0].lines]
    assert np.array_equal(np.ravel(curves), outcome.tables["arrival"]["day"], equal_nan=True)


@pytest.mark.parametrize(
    ("text", "more"),
    [
        ("1,2,3\n4,0,6.5\n", ""),
        ("4;0;6,5\n1;2;3\n", ", first_row: top"),
        ("People in 2020\n\n1\t2\t3\n4\t0\t6.5\nSource: census\n", ""),
        (",0,1,2\n0,1,2,3\n1,4,0,6.5\n", ""),
        ("V1,V2,V3\n1,2,3\n4,0,6.5\n", ""),
        ("y/x,5,3,1\n3,6.5,0,4\n1,3,2,1\n", ""),
        ("people,Y,X\n6.5,3,5\n1,1,1\n2,1,3\n3,1,5\n4,3,1\n0,3,3\n", ""),
    ],
)
def test_a_file_of_cells_in_its_usual_forms(write, text, more):
    write(text, "people.csv")
    path = write(GRID + f"population: {{per_cell: {{file: people.csv{more}}}}}")
    maps = epirun.simulate(path).tables["maps"]
    assert list(zip(maps["x"], maps["y"], maps["S"], strict=True)) == [
        *[(1, 1, 1), (3, 1, 2), (5, 1, 3)],
        *[(1, 3, 4), (3, 3, 0), (5, 3, 6.5)],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "1,2\n3,4\n5,6\n",
            "has 3 rows of 2 cells, but needs 2 of 3. Give a row for each y and a column for each x. Tr",
        ),
        ("9,9,9\n1,2,3\n4,5,6\n", "The file has 3 rows of 3 cells, but needs 2 of 3."),
        ("1,2,3\n4,,6\n", "people.csv:2: Cell 2 of this row is empty."),
        ("1,2,3\n4,n/a,6\n", "people.csv:2: 'n/a' is not a number."),
        ("1;2;3\n4;5.000;6\n", "'5.000' may be thousands, or have decimals."),
        ("1,2,3\n4,-5,6\n", "The population is -5 in the cell at x = 3, y = 3."),
        ("x,y,n\n1,1,5\n", "There is no row for the cell at x = 3, y = 1."),
        ("x,y,n\n1,1,5\n1,1,6\n", "people.csv:3: There is a second row for the cell at x = 1, y = 1."),
        ("x,y,n\n0,1,5\n", "people.csv:2: No cell has its centre at x = 0. The centres run from 1 to 5"),
    ],
)
def test_a_faulty_file_of_cells(refused, write, text, message):
    write(text, "people.csv")
    assert message in " ".join(refused(GRID + "population: {per_cell: {file: people.csv}}").split())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PEOPLE.replace("I: 0.5", "I: 4 - x"), "yaml:3: The diffusion of I is -1 in the cell at x = 5, y = 1."),
        (PEOPLE.replace("I: 0.5", "I: 1 - t / 20"), "yaml:3: The rate of 'diffusion of I' is negative on day 20"),
        (PEOPLE.replace("I: 0.5", "J: 1"), "'J' is not a compartment."),
        (PEOPLE.replace("maps: 0", "maps: 31"), "There can be no map on day 31. Give a whole day from 0 to 30"),
        (PEOPLE.replace("[3, 2]", "[3, 2, 1]"), "`cells` has 3 numbers."),
        (PEOPLE.replace("[3, 2]", "[1000, 1000]"), "There are 1,000,000 cells, and the limit is 200,000."),
        (PEOPLE.replace("space:", "# space:"), "`per_cell` needs `space`."),
        (PEOPLE.replace("x < 2", "x < t") + "parameters: {Rt: {per_cell: x < t}}", "condition must be constant"),
        (PEOPLE + "parameters: {x: 3, Rt: x}", "With `space`, 'x' is a cell's coordinate."),
        (PEOPLE + "metrics: {top: {peak: R_eff}}", "with `space` each cell has its own"),
        (PEOPLE + "interventions: {a: {where: {x: [1]}, set: {Rt: 1}}}", "For a district, use a parameter"),
        (PEOPLE + AGES, "The population does not say how large each group of 'age' is."),
        (GRID + AGES + "population: {by: age, values: {young: {per_cell: 5}, old: 7}}", "others as one number"),
    ],
)
def test_faults_of_a_scenario(refused, text, message):
    said = " ".join(refused(text).split())
    assert message in said
    assert said.count("needs `space`") == 0 or "# space" in text


def test_one_population_is_spread_and_nobody_starts_where_nobody_lives(write):
    maps = epirun.simulate(write(GRID + "population: 600\ninitial: {I: 6}")).tables["maps"]
    assert [*maps["S"], *maps["I"]] == pytest.approx([99] * 6 + [1] * 6)
    result = epirun.simulate(write(GRID + "population: {per_cell: 50 * (x - 1)}\ninitial: {I: {per_cell: 1}}"))
    assert list(result.tables["maps"]["I"]) == [0, 1, 1] * 2
    assert "33.3% of the initial I would be in cells with no population, and are left out." in result.warnings[0]


def test_check_gives_the_range_of_r0_and_no_doubling_time(cli, write):
    path = write(PEOPLE.replace("1000", "1000 * (5 - x)") + "parameters: {Rt: 1 + x}")
    result = epirun.check(path)
    assert result.findings[0].startswith("Each cell by itself has an R0 from 2 to 4. Where it is highest, the herd")
    assert np.isnan(result.tables["summary"]["doubling_time"][0])
    assert "dI/dt = infection - recovery + div(0.5 grad I)" in cli("check", path.name, "--no-plots").stdout


def test_a_parameter_is_a_mean_over_the_cells_and_not_a_function_of_their_total(write):
    text = GRID + "population: {per_cell: 1000}\ninitial: {I: {per_cell: 100}}\n"
    text += "parameters: {Rt: caution * population / 1000, caution: 2.5 * exp(-I / 200)}\n"
    tables = epirun.simulate(write(text + "interventions: {a: {when: Rt > 3, set: {T_inf: 1}}}")).tables
    for name in ("Rt", "caution"):
        assert tables["daily"][name] == pytest.approx(2.5 * np.exp(-tables["daily"]["I"] / 6 / 200))
    assert len(tables["events"]["t"]) == 0


def test_a_written_out_population_may_be_nobody_in_a_lake(write):
    text = GRID + "population: {per_cell: 50 * (x - 1)}\ninitial: {I: 3}\n"
    found, expected = (epirun.simulate(write(text + more)).tables for more in ("parameters: {N: S + I + R}", ""))
    assert found["daily"]["cases"] == pytest.approx(expected["daily"]["cases"], rel=1e-9)


def test_only_people_count_as_infected_and_a_plain_count_needs_no_population():
    flows = {
        "infection": {"from": "S", "to": "I", "rate": "1e-3 * W / unit"},
        "recovery": {"from": "I", "to": "R", "rate": 0.2},
        "shedding": {"to": "W", "total": "unit * I"},
        "decay": {"from": "W", "rate": 0.3},
    }
    scenario = {"model": {"compartments": [*"SIRW"], "flows": flows}, "days": 40, "parameters": {"unit": 1}}
    scenario |= {
        "space": {"cells": 20, "diffusion": {"W": 0.3}},
        "initial": {"S": 4000, "W": {"per_cell": "unit * first"}},
    }
    scenario["parameters"]["first"] = {"per_cell": "x < 1"}
    few, many = (epirun.simulate(scenario, set={"unit": unit}).tables for unit in (1, 1e6))
    assert on_day(few["maps"], 0)["S"] == pytest.approx(200)
    assert np.nanmax(few["arrival"]["day"]) > 20
    assert np.array_equal(few["arrival"]["day"], many["arrival"]["day"], equal_nan=True)


def test_what_reaches_no_cell_or_replaces_a_map_is_warned_of(write):
    text = GRID + "population: {per_cell: 50 * (x - 1)}\nparameters: {lake: {per_cell: x < 2}}\n"
    text += "interventions: {boat: {at: 3, move: {to: I, people: 5 * lake}}}"
    said = " ".join(epirun.simulate(write(text), set={"initial.I": 3}).warnings)
    assert "'lake' is 0 in every cell in which people live" in said
    assert "100.0% of those whom 'boat' moves would be in cells with no population" in said
    assert "--set initial.I gives one number for all cells together" in said


def test_a_removed_parameter_is_not_blamed_for_sharing_a_line(write):
    write(PEOPLE + "parameters: {Rt: 2, district: 1}\nvariants: {lock: {parameters: {Rt: district}}}", "base.yaml")
    path = write("extends: base.yaml\nvariants: {lock: null, plain: {}}\nparameters: {district: null}")
    assert epirun.check(path).tables["summary"]["R0"] == pytest.approx([2])
