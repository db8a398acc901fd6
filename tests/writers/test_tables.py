import csv
import io

import numpy as np
import pytest
from helpers import SIR, read_csv

import epirun
from epirun.writers import tables
from epirun.writers.tables import write_csv

NAMES = ["a\r=1+1", "a\r\nb", "a\nb", "a\r", 'a"b', "a,b", "a\t=1", "a\x0bb", "a\x85b", "a\u2028b"]


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_in_its_cell(name, large):
    buffer = io.BytesIO()
    write_csv({name: np.array([name, "", "plain"], object), "n": np.array([1, 2, np.nan])}, buffer, large=large)
    text = buffer.getvalue().decode()
    assert list(csv.reader(io.StringIO(text, newline=""))) == [[name, "n"], [name, "1"], ["", "2"], ["plain", ""]]
    assert text.startswith('"') and text.endswith('",1\n,2\nplain,\n')


@pytest.mark.parametrize("runs", [3, 2100])
def test_a_carriage_return_in_a_variant_splits_no_row(tmp_path, kernel, runs):
    scenario, name = SIR | {"variants": {NAMES[0]: {}}}, NAMES[0]
    epirun.sweep(scenario, vary={"Rt": {"min": 1, "max": 3, "count": runs}}, out=tmp_path, plots=False)
    epirun.simulate(scenario, out=tmp_path, plots=False)
    assert [row["variant"] for row in read_csv(tmp_path / "sweep.csv")] == [name] * runs
    assert [row["variant"] for row in read_csv(tmp_path / "daily.csv")] == [name] * 100


def test_a_large_table_is_the_same_however_it_is_divided(monkeypatch):
    monkeypatch.setattr(tables, "_CELLS_A_FRAME", 4)
    buffer = io.BytesIO()
    write_csv({"whole": np.array([1.0, 2, 3]), "later": np.array([1, 2, 2.5])}, buffer, large=True)
    assert buffer.getvalue() == b"whole,later\n1,1.0\n2,2.0\n3,2.5\n"
