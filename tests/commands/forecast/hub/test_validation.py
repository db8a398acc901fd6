import numpy as np
import pytest
from helpers import read_csv

from epirun.commands.forecast.hub.validation import faults_of
from epirun.data.hub_tasks import read_tasks

NAME = "2030-01-12-team-model.csv"
FILE = """\
origin_date,target,horizon,location,target_end_date,output_type,output_type_id,value
2030-01-12,wk inc hosp,0,01,2030-01-12,quantile,0.10,1
2030-01-12,wk inc hosp,0,01,2030-01-12,quantile,0.9,5
2030-01-12,wk inc hosp,0,01,2030-01-12,median,,3
2030-01-12,wk inc hosp,1,01,2030-01-19,quantile,0.1,2
2030-01-12,wk inc hosp,1,01,2030-01-19,quantile,0.9,6
2030-01-12,wk inc hosp,1,01,2030-01-19,median,NA,4
2030-01-12,trend,NA,US,NA,pmf,up,0.25
2030-01-12,trend,NA,US,NA,pmf,down,0.75
2030-01-12,trend,NA,US,NA,cdf,2,0.3
2030-01-12,trend,NA,US,NA,cdf,10,0.6
"""


def table_of(text):
    header, *rows = (line.split(",") for line in text.splitlines())
    return {name: np.array([row[index] for row in rows], dtype=object) for index, name in enumerate(header)}


def without(word):
    return "\n".join(line for line in FILE.splitlines() if word not in line)


@pytest.fixture
def faults(hubs):
    weekly = {"quantile": hubs.output([0.1, 0.9], type="integer", maximum=50), "median": hubs.output(None)}
    trend = {"pmf": hubs.output(["up", "down"]), "cdf": hubs.output([2, 10], is_required=False)}
    tasks = [hubs.task(outputs=weekly, horizon={"required": [0], "optional": [1, 2]}), hubs.peak_task("trend", trend)]
    groups = hubs.hub(*tasks).groups
    return lambda text, name=NAME: [fault.message for fault in faults_of(name, table_of(text), groups, pytest.fail)]


@pytest.mark.parametrize("text", [FILE, without("trend"), without("cdf"), without("hosp,1")])
def test_optional_rows_may_be_left_out(faults, text):
    assert faults(text) == []


CORRUPTED = {
    "The columns are": FILE.replace("origin_date", "reference_date"),
    "There are no rows": without("2030"),
    "another round": FILE.replace("2030-01-12,trend", "2030-01-19,trend"),
    "takes these rows: location 1.": FILE.replace(",01,", ",1,"),
    "takes these rows: pmf of": FILE.replace("trend,NA", "trend,0"),
    "does not list these output type ids: '7'": FILE + "2030-01-12,trend,NA,US,NA,cdf,7,0.5",
    "repeated: 0.1 in": FILE + "2030-01-12,wk inc hosp,0,01,2030-01-12,quantile,0.1,1",
    "missing: target wk inc hosp, horizon 0, location 01": without("hosp,0"),
    "missing: median of": without("median"),
    "missing: quantile '0.9' of": without("0.9,6"),
    "missing: cdf '10' of": without("cdf,10"),
    "not numbers": FILE.replace("0.9,5", "0.9,NA"),
    "not whole": FILE.replace("0.9,5", "0.9,5.5"),
    "outside 0 to 50": FILE.replace("0.9,5", "0.9,51"),
    "outside 0 to inf": FILE.replace("NA,4", "NA,-4"),
    "Quantiles fall": FILE.replace("0.9,6", "0.9,1"),
    "Cumulative probabilities fall": FILE.replace("10,0.6", "10,0.2"),
    "do not add up to 1": FILE.replace("0.75", "0.750001"),
    "dates: 1 ends on 2030-01-26": FILE.replace("2030-01-19", "2030-01-26"),
    "dates: 0 ends on 2030-01-19": FILE.replace("2030-01-19", "2030-01-26").replace("01,2030-01-12", "01,2030-01-19"),
}


@pytest.mark.parametrize("message", CORRUPTED)
def test_each_fault_is_found_and_no_other(faults, message):
    [fault] = faults(CORRUPTED[message])
    assert message in fault


def test_the_name_must_be_a_rounds(faults):
    assert faults(FILE, "2030-01-13-team-model.csv") == ["The file's name begins with none of the hub's rounds."]


def test_an_absent_model_task_is_a_fault_only_if_each_of_its_columns_has_a_required_value(hubs):
    weekly = hubs.task(outputs={"quantile": hubs.output([0.1, 0.9]), "median": hubs.output(None)})
    deaths, table, warnings = hubs.task("deaths"), table_of(without("trend")), []
    deaths["task_ids"]["target"] = {"required": ["deaths"]}
    assert faults_of(NAME, table, hubs.hub(weekly, deaths).groups, warnings.append) == []
    assert warnings == ["The hub lists 'deaths' as required, and the file lacks it. The hub's checks allow that."]
    deaths["task_ids"] |= {"horizon": {"required": [1]}, "location": {"required": ["US"]}}
    [fault] = faults_of(NAME, table, hubs.hub(weekly, deaths).groups, pytest.fail)
    assert fault.message == "Required rows are missing: target deaths, horizon 1, location US."


@pytest.mark.parametrize(
    "file",
    [
        "flusight/hub/2024-01-06-FluSight-ensemble.csv",
        "flusight/hub/2024-01-06-UMass-flusion.csv",
        "respicast/2025-01-08-respicast-hubEnsemble.csv",
    ],
)
def test_real_submissions_pass(public_data, file):
    path = public_data / file
    rows = read_csv(path)
    table = {column: np.array([row[column] for row in rows], dtype=object) for column in rows[0]}
    assert faults_of(path.name, table, read_tasks(path.with_name("tasks.json")), pytest.fail) == []
