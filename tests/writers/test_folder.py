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


@pytest.mark.slow
def test_a_kill_while_writing_leaves_earlier_results_whole(cli, write):
    cli("simulate", write(SIR_TEXT), "--no-plots")
    before = contents("outputs/scenario/simulate")
    script = (
        "import os, epirun, epirun.writers.images as images; images.render = lambda *_: os.kill(os.getpid(), 9);"
        "epirun.simulate('scenario.yaml', set={'Rt': 3}, out='outputs/scenario/simulate')"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert contents("outputs/scenario/simulate") == before
    cli("simulate", "scenario.yaml", "--no-plots")
    assert [path.name for path in Path("outputs/scenario").iterdir()] == ["simulate"]


@pytest.mark.slow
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


@pytest.mark.parametrize("name", ["summary.csv", "variants/base.csv", "run.json"])
def test_an_edited_file_is_kept_with_a_message(cli, write, name):
    path = Path("out", name)
    for copy in ("edited", "edited-2"):
        cli("simulate", write(SIR_TEXT), "--no-plots", "--out", "out")
        path.write_text(edit := path.read_text().replace("base", f"my {copy}", 1))
        result = cli("simulate", "scenario.yaml", "--no-plots", "--out", "out", "--set", "Rt=3", "--quiet")
        kept = path.with_name(f"{path.stem}.{copy}{path.suffix}")
        assert result.exit_code == 0 and f"{path} was changed" in result.stderr and kept.name in result.stderr
        assert kept.read_text() == edit and "my edited" not in path.read_text()
    assert not cli("simulate", "scenario.yaml", "--no-plots", "--out", "out").stderr
    assert len(list(Path("out").rglob("*.edited*"))) == 2


def test_an_edited_file_that_is_not_written_again_stays(tmp_path):
    epirun.simulate(SIR | {"variants": {"a": {}, "b": {}}}, out=tmp_path, plots=False)
    (tmp_path / "variants/b.csv").write_text("edited")
    (warning,) = epirun.simulate(SIR | {"variants": {"a": {}}}, out=tmp_path, plots=False).warnings
    assert "b.csv is from an earlier run" in warning and (tmp_path / "variants/b.csv").read_text() == "edited"


def test_an_edited_file_of_another_command_is_kept(tmp_path):
    epirun.check(SIR, out=tmp_path, plots=False)
    (tmp_path / "summary.csv").write_text("edited")
    assert epirun.simulate(SIR, out=tmp_path, plots=False).warnings
    assert (tmp_path / "summary.edited.csv").read_text() == "edited"


@pytest.mark.parametrize("name", ["variants", "variants/base.csv", "daily.csv", "run.json"])
@pytest.mark.parametrize("is_broken", [False, True])
def test_a_link_is_not_written_through_or_over(tmp_path, name, is_broken):
    folder, outside = tmp_path / "out", tmp_path / "outside"
    epirun.simulate(SIR, out=folder, plots=False)
    (folder / name).rename(outside)
    (folder / name).symlink_to(tmp_path / "absent" if is_broken else outside)
    before = contents(tmp_path)
    with pytest.raises(epirun.InputError, match=r"is a link|no run\.json says"):
        epirun.simulate(SIR, set={"Rt": 3}, out=folder, plots=False)
    assert contents(tmp_path) == before and (folder / name).is_symlink()


def test_stale_files_are_not_removed_through_a_link(tmp_path):
    epirun.simulate(SIR, out=tmp_path / "out", plots=False)
    record = json.loads((tmp_path / "out/run.json").read_text())
    del record["sha256"]
    (tmp_path / "out/run.json").write_text(json.dumps(record | {"command": "check"}))
    (tmp_path / "out/variants").rename(tmp_path / "outside")
    (tmp_path / "out/variants").symlink_to(tmp_path / "outside")
    epirun.check(SIR, out=tmp_path / "out", plots=False)
    assert (tmp_path / "outside/base.csv").exists() and not (tmp_path / "out/daily.csv").exists()


def test_the_folder_itself_stays_and_may_be_a_link(tmp_path):
    (tmp_path / "real").mkdir(0o750)
    (tmp_path / "out").symlink_to("real")
    before = (tmp_path / "real").stat()
    for value in (2, 3):
        epirun.simulate(SIR, set={"Rt": value}, out=tmp_path / "out", plots=False)
    after = (tmp_path / "real").stat()
    assert (after.st_ino, after.st_mode) == (before.st_ino, before.st_mode) and (tmp_path / "out").is_symlink()
    assert read_csv(tmp_path / "real/daily.csv")[0]["Rt"] == "3"


WINDOWS = """
import os, pathlib, subprocess, sys, tempfile, types, epirun
scenario = {"model": "sir", "population": 1e6, "days": 300, "initial": {"I": 10}}
epirun.sweep(scenario, vary={"Rt": {"min": 1, "max": 3, "count": 700}})

def unsupported(*_arguments, **_keywords):
    raise NotImplementedError

from epirun.writers import locks, staging, swap
locked = []
sys.modules |= {"fcntl": None, "msvcrt": types.SimpleNamespace(LK_NBLCK=2, locking=lambda *given: locked.append(given))}
posix_only = ("kill", "fork", "chown", "O_NOFOLLOW", "sched_getaffinity")
windows = types.SimpleNamespace(**{k: v for k, v in vars(os).items() if k not in posix_only} | {"name": "nt"})
locks.os = staging.os = swap.os = windows
locks.sys = types.SimpleNamespace(platform="win32")
pathlib.Path.is_mount = tempfile.mkdtemp = os.symlink = unsupported
for low in (1, 2):
    epirun.sweep(scenario, vary={"Rt": {"min": low, "max": 3, "count": 700}}, out="out", plots=False)
assert locked
"""


@pytest.mark.slow
def test_a_second_run_works_on_an_imitation_of_windows(tmp_path, kernel):
    """There `Path.is_mount` raises before Python 3.12, and what is made under `mkdtemp` is its owner's alone."""
    subprocess.run([sys.executable, "-c", WINDOWS], cwd=tmp_path, check=True)
    assert float(read_csv(tmp_path / "out/sweep.csv")[0]["Rt"]) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_result_that_is_read_and_replaced_is_kept(write):
    cases = write("date,cases\n2021-01-01,5\n2021-01-02,3\n2021-01-03,4\n", "cases.csv")
    epirun.read_data(cases, {"kind": "new"}, out="out", plots=False)
    before = Path("out/series.csv").read_bytes()
    result = epirun.read_data("out/series.csv", {"kind": "new", "from": "2021-01-02"}, out="out", plots=False)
    assert Path("out/series.input.csv").read_bytes() == before != Path("out/series.csv").read_bytes()
    assert "kept as series.input.csv" in result.warnings[-1]
