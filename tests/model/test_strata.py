import numpy as np
import pytest
from helpers import SCENARIOS, SIR, daily, day_by_day, decay, rows_of
from scipy.linalg import expm

import epirun
from epirun import InputError

CONTACTS = {"young": {"young": 2, "old": 8}, "old": {"young": 2, "old": 3}}
AGES = {
    "strata": {"age": ["young", "old"]},
    "population": {"by": "age", "values": {"young": 2e5, "old": 8e5}},
    "mixing": {"age": {"normalise": True, "contacts": CONTACTS}},
}


def by_group(scenario, **keywords):
    return epirun.simulate(scenario, **keywords).tables["daily_by_group"]


def with_contacts(contacts, **keys):
    return SIR | AGES | {"days": 5, "mixing": {"age": {"normalise": False, "contacts": contacts, **keys}}}


def test_a_row_is_the_group_being_infected(engine):
    model = {
        "extends": "sir",
        "parameters": {"force": "Rt / T_inf * mix(I / N)"},
        "outputs": {"now": {"level": "force * S"}},
    }
    keys = {
        "model": model,
        "parameters": {"Rt": 0.2},
        "initial": {"I": {"by": "age", "values": {"young": 100, "old": 0}}},
    }
    result = epirun.simulate(with_contacts(CONTACTS) | keys, engine=engine)
    assert result.tables["daily_by_group"]["now"][:2] == pytest.approx([9.995, 40])
    assert not result.warnings
    assert "not reciprocal" in epirun.simulate(with_contacts([[2, 2], [8, 3]])).warnings[0]


@pytest.mark.parametrize("region", ["separate", "proportional", {"coupling": 0.1}])
def test_identical_groups_equal_the_plain_model(engine, region):
    plain = SIR | {
        "model": "seiird",
        "days": 60,
        "interventions": {"l": {"from": 30, "multiply": {"Rt": 0.5}}},
        "initial": {"E": 60},
    }
    split = {"by": "region", "values": {"a": 1, "b": 2, "c": 3}}
    strata = {
        "strata": {"age": ["young", "old"], "region": ["a", "b", "c"]},
        "population": AGES["population"] | {"split": split},
        "mixing": {"age": {"normalise": True, "contacts": [[4, 1], [2, 3]]}, "region": region},
    }
    expected, found = daily(plain), daily(plain | strata, engine=engine)
    assert list(found) == list(expected)
    for name in list(expected)[1:]:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-7)


@pytest.mark.slow
def test_germany_agrees_with_hand_written_scipy(public_data, engine):
    folder = public_data / "contacts"
    years = np.loadtxt(folder / "germany_ages.csv", delimiter=",", skiprows=1, usecols=1)
    people = np.add.reduceat(years, np.arange(0, 80, 5))
    layers = {
        name: np.loadtxt(folder / f"germany_{name}.csv", delimiter=",")
        for name in ("home", "work", "community", "school")
    }
    everything = sum(layers.values())
    scale = 1.6 / 5 / np.linalg.eigvals(everything).real.max()

    def contacts(day):
        return scale * (everything - layers["school"] * (60 <= day < 180))

    def slopes(_t, y, day):
        s, e, i, _ = y.reshape(4, 16)
        infection = contacts(day) @ (i / people) * s
        return np.concatenate([-infection, infection - e / 3, e / 3 - i / 5, e / 3])

    share = people / people.sum()
    levels, counts = day_by_day(slopes, np.concatenate([people - 3000 * share, 2000 * share, 1000 * share]), 200, 16)
    scenario = {"extends": SCENARIOS / "germany-ages.yaml", "days": 200}
    tables = epirun.simulate(scenario, variants=["schools-closed"], engine=engine).tables
    np.testing.assert_allclose(tables["daily_by_group"]["cases"].reshape(200, 16), counts, rtol=1e-7)
    for column, shares in (("Rt", np.ones((200, 16))), ("R_eff", levels[:200, :16] / people)):
        radii = [np.linalg.eigvals(5 * shares[day, :, None] * contacts(day)).real.max() for day in range(200)]
        np.testing.assert_allclose(tables["daily"][column], radii, rtol=1e-7)


@pytest.mark.parametrize("reach", [1, 60])
def test_many_regions_sparse_or_dense_agree_with_dense_algebra(engine, reach):
    random, count = np.random.default_rng(0), 61
    labels, people = [f"r{index}" for index in range(count)], random.uniform(1e4, 1e5, (count, 2))
    travel = np.eye(count) + random.uniform(0, 0.02, (count, count)) * (
        abs(np.subtract.outer(*[np.arange(count)] * 2)) <= reach
    )
    scenario = SIR | {
        "days": 15,
        "strata": {"region": labels, "age": ["young", "old"]},
        "population": {
            "by": ["region", "age"],
            "values": {n: {"young": a, "old": b} for n, (a, b) in zip(labels, people.tolist(), strict=True)},
        },
        "initial": {"I": 5000},
        "mixing": {
            "region": {"normalise": False, "contacts": travel},
            "age": {"normalise": False, "contacts": [[1, 0.2], [0.4, 0.5]]},
        },
    }
    matrix, sizes = 0.625 * np.kron(travel, [[1, 0.2], [0.4, 0.5]]), people.ravel()

    def slopes(_t, y, _day):
        infection = matrix @ (y[122:] / sizes) * y[:122]
        return np.concatenate([-infection, infection - y[122:] / 4])

    seeds = 5000 * sizes / sizes.sum()
    levels, _ = day_by_day(slopes, np.concatenate([sizes - seeds, seeds]), 14)
    tables = epirun.simulate(scenario, engine=engine).tables
    np.testing.assert_allclose(tables["daily_by_group"]["I"].reshape(15, -1), levels[:, 122:], rtol=1e-7)
    radii = [np.linalg.eigvals(4 * (row[:122] / sizes)[:, None] * matrix).real.max() for row in levels]
    np.testing.assert_allclose(tables["daily"]["R_eff"], radii, rtol=1e-7)


def test_priority_serves_in_turn_and_passes_doses_on(engine):
    ages = {"strata": {"age": ["a", "b", "c"]}, "population": {"by": "age", "values": {"a": 500, "b": 250, "c": 250}}}
    rows = by_group(decay({"total": 200, "priority": {"age": ["c", "a"]}}, 5) | ages, engine=engine)
    np.testing.assert_allclose(
        rows["doses"].reshape(5, 3).T, [[0, 150, 200, 150, 0], [0] * 5, [200, 50, 0, 0, 0]], atol=1e-6
    )
    assert by_group(decay({"total": 150, "where": {"age": ["a", "b"]}}, 1) | ages)["doses"] == pytest.approx(
        [100, 50, 0]
    )


def test_where_on_transmission_protects_the_chosen_group():
    rows = by_group(SIR | AGES | {"interventions": {"shield": {"where": {"age": "old"}, "multiply": {"Rt": 0}}}})
    assert rows_of(rows, age="old")["cases"].max() == 0 < rows_of(rows, age="young")["cases"].min()


def test_movement_follows_its_rates_and_enters_the_reproduction_number(engine):
    rates = {"young": {"old": 0.1}, "old": {"young": 0.025}}
    scenario = (
        SIR
        | AGES
        | {
            "days": 9,
            "mixing": {"age": "separate"},
            "parameters": {"Rt": {"by": "age", "values": {"young": 3, "old": 0}}},
            "movement": {"moving": {"along": "age", "rates": rates, "compartments": ["S", "I", "R"]}},
        }
    )
    leaving = np.array([[0.35, -0.025], [-0.1, 0.275]])
    assert daily(scenario, engine=engine)["Rt"][0] == pytest.approx(0.75 * np.linalg.inv(leaving)[0, 0])
    uneven = {"population": {"by": "age", "values": {"young": 1e6, "old": 0}}, "initial": None}
    rows = by_group({key: value for key, value in (scenario | uneven).items() if value}, engine=engine)
    assert rows["S"][-2:] == pytest.approx(expm(8 * (0.25 * np.eye(2) - leaving))[:, 0] * 1e6)


@pytest.mark.parametrize(
    "text",
    [
        "2,8\n2,3\n",
        "old,young\n3,2\n8,2\n",
        ",old,young\nold,3,2\nyoung,8,2\n",
        "young;old\n2,0;8,0\n2;3\n",
        '"","V1","V2"\n"1",2,8\n"2",2,3\n',
        "young\told\nyoung\t2\t8\nold\t2\t3\n",
        "infected,by,contacts\nyoung,young,2\nyoung,old,8\nold,young,2\nold,old,3\n",
    ],
)
def test_matrices_are_read_as_people_save_them(write, text):
    found = daily(with_contacts({"file": write(text, "contacts.csv")}))
    assert found["cases"].tolist() == daily(with_contacts(CONTACTS))["cases"].tolist()


def test_people_whose_marks_are_ambiguous_are_refused(write):
    population = {"by": "age", "values": {"file": write("age,n\nyoung,20.000\nold,80.000\n", "n.csv")}}
    with pytest.raises(InputError, match="may be thousands") as caught:
        epirun.simulate(SIR | AGES | {"population": population})
    assert len(caught.value.problems) == 1


def test_replacing_a_value_by_group_with_one_number_is_said():
    scenario = SIR | AGES | {"days": 5, "parameters": {"T_inf": {"by": "age", "values": {"young": 3, "old": 5}}}}
    assert "replaced by one number" in epirun.sweep(scenario, vary={"T_inf": [3]}).warnings[0]


def test_single_years_are_summed_into_bands(write):
    file = write("country,years,people\nA,0,1\nA,1,2\nB,1,50\nA,2-4,4\nA,5+,8\n", "ages.csv")

    def sizes(labels, **keys):
        values = {"file": file, "where": {"country": "A"}, **keys}
        return by_group(
            decay({"rate": 0}, 1) | {"strata": {"age": labels}, "population": {"by": "age", "values": values}}
        )["S"]

    assert sizes(["0-1", "2+"]).tolist() == [3, 12]
    assert sizes(["young", "old"], bands={"young": "<5", "old": "5+"}).tolist() == [7, 8]
    with pytest.raises(InputError, match=r"ages.csv:5: The ages '2-4' lie within no group"):
        sizes(["0-2", "3+"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (with_contacts([[1, 2, 3], [1, 2, 3]]), "2 rows of 3, but 'age' has 2 groups"),
        (with_contacts([[1, -2], [1, 2]]), "cannot be negative"),
        (with_contacts({"young": CONTACTS["young"]}), "nothing for the row 'old'"),
        (with_contacts(CONTACTS | {"olde": {}}), "Did you mean 'old'"),
        ({"mixing": {}}, "nothing says how the groups of 'age' mix"),
        ({"mixing": {"age": {"contacts": CONTACTS}}}, "`normalise` is required"),
        ({"mixing": {"age": {"coupling": 2}}}, "1 at most"),
        ({"population": 1e6}, "does not say how large each group is"),
        ({"population": {"by": "age", "values": {"young": 1}}}, "no value for the group 'old'"),
        ({"population": {"by": "age", "values": {"young": -5, "old": 100}}}, "-5 in the group young"),
        ({"population": {"by": "agee", "values": {"young": 1}}}, "Did you mean 'age'"),
        ({"strata": {"age": ["old", "old"]}}, "'old' twice"),
        ({"interventions": {"a": {"where": {"age": "ancient"}, "set": {"Rt": 1}}}}, "'ancient' is not a group"),
    ],
)
def test_bad_strata_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        epirun.simulate(SIR | AGES | keys)
