import io
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from helpers import read_csv
from scipy.stats import norm

from epirun.commands.forecast.hub.submission import submissions
from epirun.errors import InputError
from epirun.hubverse import LEVELS, Peak
from epirun.writers.tables import write_csv


def lines_of(hub, forecasts, peaks=()):
    """The one file, as it is written. There must be no warning."""
    [table] = submissions(hub, forecasts, peaks, pytest.fail).values()
    write_csv(table, file := io.BytesIO())
    return file.getvalue().decode().splitlines()


def test_the_file_is_spelt_as_the_hub_spells_it(hubs):
    outputs = {
        "quantile": hubs.output([0.15, 0.5, 0.99], type="integer", maximum=120.5),
        "median": hubs.output(None),
        "mean": hubs.output(None, is_required=False),
    }
    ages = {"required": ["all"], "optional": ["old"]}
    task = hubs.task(outputs=outputs, horizon=[0], age=ages, strain=["A", "B"], scenario=None)
    hub = hubs.hub(task, task_ids={"strain": "B"})
    assert lines_of(hub, hubs.forecasts(hub, ["1"])) == [
        "origin_date,target,horizon,location,target_end_date,age,strain,scenario,output_type,output_type_id,value",
        "2030-01-12,wk inc hosp,0,01,2030-01-12,all,B,NA,quantile,0.15,90",
        "2030-01-12,wk inc hosp,0,01,2030-01-12,all,B,NA,quantile,0.5,100",
        "2030-01-12,wk inc hosp,0,01,2030-01-12,all,B,NA,quantile,0.99,120",
        "2030-01-12,wk inc hosp,0,01,2030-01-12,all,B,NA,median,NA,100",
    ]


def test_other_levels_follow_the_distribution(hubs):
    levels = [0.001, 0.125, 0.5, 0.98, 0.999]
    hub = hubs.hub(hubs.task(outputs={"quantile": hubs.output(levels)}))
    [table] = submissions(hub, hubs.forecasts(hub)[:1], [], pytest.fail).values()
    assert table["value"] == pytest.approx(norm.ppf(levels, 100, 10))


@pytest.mark.parametrize("column", ["horizon", "target_end_date", "location"])
def test_a_column_that_the_hub_lacks_is_not_written(hubs, column):
    hub = hubs.hub(hubs.task(without=[column]))
    header, first, *_ = lines_of(hub, hubs.forecasts(hub, ["US"]))
    assert column not in header.split(",")
    assert first.count(",") == header.count(",") == 6


def test_a_target_with_two_keys(hubs):
    keys = {"target_keys": {"measure": "inc", "outcome": "hosp"}}
    hub = hubs.hub(hubs.task(metadata=keys, without=["target"], measure=["inc", "cum"], outcome=["hosp", "death"]))
    assert lines_of(hub, hubs.forecasts(hub))[1].startswith("2030-01-12,0,01,2030-01-12,inc,hosp,quantile,0.1,")


def test_each_round_has_a_file(hubs):
    hub = hubs.hub()
    tables = submissions(hub, hubs.forecasts(hub, data="2030-01-12") + hubs.forecasts(hub), [], pytest.fail)
    assert {name: len(table["value"]) for name, table in tables.items()} == {
        "2030-01-12-team-epirun.csv": 18,
        "2030-01-19-team-epirun.csv": 18,
    }


def test_places_that_the_hub_lacks(hubs):
    hub, warnings = hubs.hub(), []
    [table] = submissions(hub, hubs.forecasts(hub, ["US", "78", "66"]), [], warnings.append).values()
    assert set(table["location"]) == {"US"}
    assert warnings == ["The hub takes no forecast of 'wk inc hosp' for '78', '66'. These are left out of its file."]
    with pytest.raises(InputError, match=r"would be empty.* Did you mean 'US'"):
        submissions(hub, hubs.forecasts(hub, ["USA"]), [], pytest.fail)


def test_an_invalid_file_is_refused(hubs):
    hub = hubs.hub(hubs.task(location={"required": ["US"], "optional": ["01"]}))
    forecasts = hubs.forecasts(hub, ["1"])
    forecasts[0] = replace(forecasts[0], values=forecasts[0].values * np.nan)
    with pytest.raises(
        InputError, match=r"(?s)refuse 2030-01-12-team-epirun.csv. Values are not.*missing.*location US"
    ):
        submissions(hub, forecasts, [], pytest.fail)


def test_peaks(hubs):
    weeks = hubs.weekly("2030-01-05", 3)
    timing = hubs.peak_task("peak week inc hosp", {"pmf": hubs.output(weeks, maximum=1)})
    height = hubs.peak_task("peak inc hosp", {"quantile": hubs.output([0.5])})
    other = hubs.peak_task("peak inc death", {"quantile": hubs.output([0.5])})
    hub = hubs.hub(hubs.task(), timing, height, other)
    days = [hubs.day(week) for week in weeks]
    peaks = [Peak("1", "wk inc hosp", days[1], days, np.full(3, 1 / 3), LEVELS * 1000)]
    *pmf, last = lines_of(hub, hubs.forecasts(hub), peaks)[19:]
    starts, probabilities = zip(*(line.rsplit(",", 1) for line in pmf), strict=True)
    assert list(starts) == [f"2030-01-12,peak week inc hosp,NA,01,NA,pmf,{week}" for week in weeks]
    assert sum(map(Decimal, probabilities)) == 1
    assert last == "2030-01-12,peak inc hosp,NA,01,NA,quantile,0.5,500"
    assert lines_of(hubs.hub(hubs.task(), height), hubs.forecasts(hub), peaks)[19:] == [last]


@pytest.mark.parametrize(
    ("file", "target", "data", "horizons"),
    [
        ("flusight/hub/2024-01-06-UMass-flusion.csv", "wk inc flu hosp", "2023-12-30", "0123"),
        ("respicast/2025-01-08-respicast-hubEnsemble.csv", "ILI incidence", "2024-12-29", "1234"),
    ],
)
def test_rows_are_labelled_as_in_real_submissions(hubs, public_data, file, target, data, horizons):
    real = public_data / file
    hub = hubs.read([target], tasks=real.with_name("tasks.json"))
    rows = [row for row in read_csv(real) if row["target"] == target and row["output_type"] == "quantile"]
    forecasts = hubs.forecasts(hub, [rows[0]["location"]], target, data)
    table = submissions(hub, forecasts, [], lambda _warning: None)[f"{real.name[:10]}-team-epirun.csv"]
    labels = [column for column in rows[0] if column != "value"]
    assert set(zip(*(table[column] for column in labels), strict=True)) == {
        tuple(row[column] for column in labels)
        for row in rows
        if row["location"] == rows[0]["location"] and row["horizon"] in horizons
    }
