"""Results replace earlier ones whole, and touch nothing else."""

import errno
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import SIR, SIR_TEXT, contents, read_csv

import epirun
from epirun.workflows import runner


def test_a_rerun_removes_our_stale_files_and_no_others(tmp_path):
    epirun.simulate(SIR | {"variants": {"a": {}, "b": {}}}, out=tmp_path, plots=False)
    (tmp_path / "variants" / "mine.csv").write_text("mine")
    epirun.simulate(SIR | {"variants": {"a": {}}}, out=tmp_path, plots=False)
    assert sorted(path.name for path in (tmp_path / "variants").iterdir()) == ["a.csv", "mine.csv"]


def test_a_file_that_we_did_not_write_is_not_replaced(tmp_path):
    (tmp_path / "daily.csv").write_text("mine")
    with pytest.raises(epirun.InputError, match="in the way"):
        epirun.simulate(SIR, out=tmp_path, plots=False)
    assert contents(tmp_path) == {"daily.csv": b"mine"}


def test_a_record_cannot_make_us_delete_outside_the_folder(tmp_path):
    epirun.simulate(SIR, out=tmp_path / "out", plots=False)
    record = json.loads((tmp_path / "out/run.json").read_text())
    (tmp_path / "precious.csv").write_bytes((tmp_path / "out/daily.csv").read_bytes())
    record["files"]["../precious.csv"] = record["files"]["daily.csv"]
    (tmp_path / "out/run.json").write_text(json.dumps(record))
    epirun.simulate(SIR, out=tmp_path / "out", plots=False)
    assert (tmp_path / "precious.csv").exists()


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_leaves_earlier_results_whole(cli, write, monkeypatch, tmp_path, fault):
    cli("simulate", write(SIR_TEXT), "--no-plots")
    before, written = contents(tmp_path), []

    def write_csv(table, file):
        written.append(file.write(b"half"))
        if len(written) == 2:
            raise fault

    monkeypatch.setattr(runner, "write_csv", write_csv)
    result = cli("simulate", "scenario.yaml", "--no-plots", "--set", "Rt=3")
    assert result.exit_code == (1 if isinstance(fault, OSError) else 130)
    assert "Earlier" in result.stderr
    assert contents(tmp_path) == before


def test_a_kill_while_writing_leaves_earlier_results_whole(cli, write):
    cli("simulate", write(SIR_TEXT), "--no-plots")
    before = contents("outputs/scenario/simulate")
    script = (
        "import os, epirun, epirun.writers.images as images; images.render_png = lambda _: os.kill(os.getpid(), 9);"
        "epirun.simulate('scenario.yaml', set={'Rt': 3}, out='outputs/scenario/simulate')"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert contents("outputs/scenario/simulate") == before
    cli("simulate", "scenario.yaml", "--no-plots")
    assert [path.name for path in Path("outputs/scenario").iterdir()] == ["simulate"]


def test_names_stay_text_and_stay_inside_the_folder(cli, write, tmp_path):
    names = ["../../up", "=1+1", "[bold]$x^$", "CON", "A", "a", "\x1b[31m"]
    text = SIR_TEXT + "name: ../escape\n" + f"variants: {json.dumps({name: {} for name in names})}"
    result = cli("simulate", write(text, "work/scenario.yaml"))
    assert result.exit_code == 0
    assert "[bold]$x^$" in result.stdout and "\x1b" not in result.stdout
    (folder,) = (tmp_path / "outputs").iterdir()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["outputs", "work"]
    assert len({path.name.casefold() for path in (folder / "simulate/variants").iterdir()}) == 2 * len(names)
    assert read_csv(folder / "simulate/summary.csv")[1]["variant"] == "'=1+1"
