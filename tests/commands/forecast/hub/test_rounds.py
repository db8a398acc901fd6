import pickle
from pathlib import Path

import pytest

from epirun.errors import InputError, Place

TARGET = "wk inc hosp"


def asked(hubs, hub, data, target=TARGET):
    """The round's date, and the days from it to the end of each horizon."""
    found = hub.round_after(target, hubs.day(data))
    weeks = {horizon: end - found.reference_day for horizon, end in found.weeks.items()}
    return found.reference_day, weeks


@pytest.mark.parametrize(
    ("first_round", "first_end", "horizons", "due", "data", "round_", "weeks"),
    [
        # Saturday rounds and weeks.
        ("2030-01-05", "2029-12-22", [-1, 0, 1], -3, "2030-01-05", "2030-01-12", {0: 0, 1: 7}),
        ("2030-01-05", "2029-12-22", [-1, 0, 1], -3, "2030-01-11", "2030-01-12", {0: 0, 1: 7}),
        ("2030-01-05", "2029-12-22", [0, 1], 300, "2030-01-05", "2030-01-12", {0: 0, 1: 7}),
        ("2030-01-05", "2029-12-22", [1, 2], -3, "2030-01-05", "2030-01-12", {1: 7, 2: 14}),
        ("2030-01-05", "2029-12-22", [1, 2], 2, "2030-01-05", "2030-01-05", {1: 7, 2: 14}),
        # Sunday and Monday rounds.
        ("2030-01-06", None, [0, 1, 2], 2, "2030-01-12", "2030-01-13", {1: 6, 2: 13}),
        ("2030-01-07", "2029-12-22", [1, 2], 0, "2030-01-12", "2030-01-14", {1: 5, 2: 12}),
        # Wednesday rounds and ISO weeks. The second list of dates fits a horizon 1 that is two weeks later.
        ("2030-01-09", "2029-12-30", [-1, 0, 1, 2], 0, "2030-01-06", "2030-01-16", {1: -3, 2: 4}),
        ("2030-01-09", "2030-01-06", [-1, 0, 1, 2, 3], 0, "2030-01-06", "2030-01-16", {1: -3, 2: 4, 3: 11}),
    ],
)
def test_the_round_and_its_weeks(hubs, first_round, first_end, horizons, due, data, round_, weeks):
    ends = first_end and hubs.weekly(first_end, 10)
    hub = hubs.hub(hubs.task(origin_date=hubs.weekly(first_round, 6), target_end_date=ends, horizon=horizons), due=due)
    assert asked(hubs, hub, data) == (hubs.day(round_), weeks)
    assert hub.week_ending(TARGET) == (hubs.day(round_) + weeks[1]) % 7
    assert hubs.variant.log.warnings == []


def test_an_unusual_weekday_is_refused_until_a_key_settles_it(hubs):
    thursdays = hubs.task(origin_date=hubs.weekly("2030-01-03", 6))
    with pytest.raises(InputError, match="add `horizon_1_ends: DAYS`"):
        hubs.hub(thursdays)
    with pytest.raises(InputError, match="Try 2 or 9"):
        hubs.read(horizon_1_ends=7)
    with pytest.raises(InputError, match="Try -12 or -5"):
        hubs.read(horizon_1_ends=9, data_ends=-7)
    assert asked(hubs, hubs.read(horizon_1_ends=9), "2030-01-05") == (hubs.day("2030-01-10"), {0: 2, 1: 9, 2: 16})
    assert asked(hubs, hubs.read(horizon_1_ends=9, data_ends=-12), "2030-01-05")[0] == hubs.day("2030-01-17")


def test_dates_that_fit_exactly_settle_it_with_a_warning(hubs):
    task = hubs.task(origin_date=hubs.weekly("2030-01-03", 6), target_end_date=hubs.weekly("2029-12-22", 9))
    assert asked(hubs, hubs.hub(task), "2030-01-05") == (hubs.day("2030-01-10"), {1: 2, 2: 9})
    assert "horizon 1 ends 2 days from" in hubs.variant.log.warnings[0]


def test_a_moved_round_keeps_its_weeks(hubs):
    task = hubs.task(origin_date=["2030-01-06", "2030-01-14", "2030-01-20"], horizon=[1], without=["target_end_date"])
    assert asked(hubs, hubs.hub(task, due=1), "2030-01-12") == (hubs.day("2030-01-14"), {1: 5})


def test_required_horizons_are_kept_and_unlisted_dates_dropped(hubs):
    task = hubs.task(
        horizon={"required": [-1], "optional": [-2, 0, 1, 2]}, target_end_date=hubs.weekly("2029-12-22", 5)
    )
    assert asked(hubs, hubs.hub(task), "2030-01-05")[1] == {-1: -7, 0: 0, 1: 7}


def test_a_hub_without_horizons_gets_four_weeks(hubs):
    assert list(asked(hubs, hubs.hub(hubs.task(without=["horizon"])), "2030-01-05")[1].values()) == [0, 7, 14, 21]


def test_a_named_round(hubs):
    assert asked(hubs, hubs.hub(round="2030-01-19"), "2030-01-05")[1] == {-1: -7, 0: 0, 1: 7, 2: 14}
    with pytest.raises(InputError, match="takes no week after the data"):
        asked(hubs, hubs.read(round="2030-01-05"), "2030-02-02")
    with pytest.raises(InputError, match=r"no round .* on 2030-01-18.* The nearest is 2030-01-19"):
        hubs.read(round="2030-01-18")


def test_data_that_no_round_follows(hubs):
    with pytest.raises(InputError, match=r"run from 2030-01-05 to 2030-02-09\. The nearest, 2030-02-09, is for data"):
        asked(hubs, hubs.hub(), "2030-02-09")


def test_each_group_of_rounds_has_its_own_tasks(hubs):
    old = hubs.task(origin_date=["2029-12-29"], outputs={"quantile": hubs.output(), "mean": hubs.output(None)})
    dated = hubs.rounds(hubs.task(origin_date=["2030-02-16"], horizon=[1]))
    dated |= {"round_id_from_variable": False, "round_id": "2030-02-16"}
    hub = hubs.hub(rounds=[hubs.rounds(old), hubs.rounds(hubs.task()), dated])
    assert asked(hubs, hub, "2030-01-05")[1] == {0: 0, 1: 7, 2: 14}
    assert asked(hubs, hub, "2030-02-09")[1] == {1: 7}
    with pytest.raises(InputError, match="requires 'mean'"):
        hubs.read(round="2029-12-29")


def test_places_bounds_and_the_record(hubs):
    assert hubs.hub().maximum(TARGET) is None
    hub = pickle.loads(pickle.dumps(hubs.hub(hubs.task(outputs={"quantile": hubs.output(maximum=100)}))))
    assert [hub.location(name) for name in ("1", "us", "02")] == ["01", "US", None]
    assert hub.maximum(TARGET) == 100
    assert asked(hubs, hub, "2030-01-05")[1] == {0: 0, 1: 7, 2: 14}
    assert hubs.variant.log.files == [Path("tasks.json")]


def test_peak_weeks_are_those_of_the_targets_own_peak_in_this_season(hubs):
    winter = hubs.weekly("2029-12-01", 20)
    seasons = {"pmf": hubs.output([*winter, *hubs.weekly("2030-11-30", 20)])}
    tasks = [hubs.task(), hubs.task("wk inc hosp prop"), hubs.peak_task("peak week inc hosp", seasons)]
    hub, day = hubs.hub(*tasks, targets=[TARGET, "wk inc hosp prop"]), hubs.day("2030-01-05")
    assert hub.round_after(TARGET, day).peak_days == [hubs.day(date) for date in winter]
    assert hub.round_after("wk inc hosp prop", day).peak_days == []
    next_season = hubs.peak_task("peak week inc hosp", {"pmf": hubs.output(hubs.weekly("2030-11-30", 20))})
    assert hubs.hub(hubs.task(), next_season).round_after(TARGET, day).peak_days == []


SAMPLES = {"output_type_id_params": {"is_required": True}, "value": {}}
QUANTILES = {"output_type_id": {"required": [0.5]}, "value": {}}


@pytest.mark.parametrize(
    ("task", "keys", "message"),
    [
        ({}, {"model": "epirun"}, "with one hyphen"),
        ({}, {"model": "a-b/../c"}, "with one hyphen"),
        ({}, {"targets": ["wk inc hops"]}, "Did you mean 'wk inc hosp'"),
        ({}, {"tasks": "task.json"}, "Did you mean 'tasks.json'"),
        ({}, {"task_ids": {"horizon": 1}}, "not a column whose value"),
        ({"outputs": {"sample": SAMPLES}}, {}, "no quantiles of 'wk inc hosp', but only 'sample'"),
        ({"outputs": {"quantile": QUANTILES, "sample": SAMPLES}}, {}, "requires 'sample' output"),
        ({"outputs": {"quantile": {"value": {}}}}, {}, "needs levels from 0 to 1"),
        ({"metadata": {"time_unit": "day"}}, {}, "not forecast week by week"),
        ({"without": ["horizon", "target_end_date"]}, {}, "neither horizons nor end dates"),
        ({"origin_date": ["2030-01"]}, {}, "rounds are not dates"),
        ({"age": ["young", "old"]}, {}, "Add `task_ids: {age: VALUE}`.* young, old"),
        ({"age": ["young", "old"]}, {"task_ids": {"age": "yung"}}, "Did you mean 'young'"),
        ({"age": {"required": ["young", "old"]}}, {}, "for each age"),
    ],
)
def test_what_cannot_be_given_is_refused(hubs, task, keys, message):
    with pytest.raises(InputError, match=message) as caught:
        hubs.hub(hubs.task(**task), **keys)
    assert all(problem.place and problem.remedy for problem in caught.value.problems)


def test_targets_that_are_required_together(hubs):
    task = hubs.task()
    task["task_ids"]["target"] = {"required": [TARGET, "deaths"]}
    task["target_metadata"] += hubs.task("deaths")["target_metadata"]
    with pytest.raises(InputError, match="only together with 'deaths'"):
        hubs.hub(task)
    assert asked(hubs, hubs.read([TARGET, "deaths"]), "2030-01-05", "deaths")[1] == {0: 0, 1: 7, 2: 14}


@pytest.mark.parametrize(
    ("content", "line", "message"),
    [
        (b'{\n"rounds": [\n}', 3, "not valid JSON"),
        (b"\x80\x81", None, "not JSON"),
        (b"[1]", None, "`rounds` is missing"),
        (b'{"rounds": [{"model_tasks": [{"task_ids": 3}]}]}', None, "`task_ids` cannot be 3"),
    ],
)
def test_a_file_that_is_not_tasks(hubs, content, line, message):
    Path("tasks.json").write_bytes(content)
    with pytest.raises(InputError, match=message) as caught:
        hubs.read()
    assert caught.value.problems[0].place == Place("tasks.json", line)
