"""A sweep gives the same table however its chunks are shared out, and after any interruption."""

import socket
import subprocess
import sys

import pytest
from helpers import SCENARIOS, contents

import epirun
from epirun.analysis.sweep.task import Chunk
from epirun.commands.sweep.command import compute
from epirun.scenario.load import scenario_from_mapping
from epirun.workflows.runner import Options, execute

SWEEP = {
    "design": "sobol",
    "samples": 2048,
    "vary": {"c60": {"min": 1.05, "max": 1.3}},
    "scale": {"c0": {"min": 0.9, "max": 1.1}},
}
EVENTS = {
    "date": {"from": "c60 * 200", "until": 280, "multiply": {"Rt": 0.9}},
    "trigger": {"when": "I1 > 3000", "release": "I1 < 1000", "multiply": {"Rt": 0.5}},
}
SCENARIO = {
    "extends": SCENARIOS / "second-wave-1.yaml",
    "variants": {
        "scaled": None,
        "eventful": {"interventions": EVENTS, "sweep": SWEEP | {"samples": 1024}},
        "stiff": {"parameters": {"T_inc": 1e-4}, "sweep": SWEEP | {"samples": 32}},
    },
    "sweep": SWEEP,
}
pytestmark = pytest.mark.usefixtures("kernel")


def tables(folder, keys=None, **options):
    options.setdefault("jobs", 2)
    outcome = execute(
        "sweep", compute, scenario_from_mapping(SCENARIO | (keys or {})), Options(plots=False, folder=folder, **options)
    )
    return {name: content for name, content in contents(folder).items() if name != "run.json"}, outcome


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return tables(tmp_path_factory.mktemp("one") / "out", jobs=1)[0]


def stop_after(share):
    def progress(what, done, total):
        if what == "Sweeping" and done > share * total:
            raise KeyboardInterrupt

    return progress


@pytest.mark.slow
def test_two_jobs(expected, tmp_path):
    assert tables(tmp_path / "out", jobs=2)[0] == expected
    assert expected["sweep.csv"].count(b",ok\n") == 4 * (2 * 2048 + 1024 + 32)


@pytest.mark.slow
@pytest.mark.parametrize("damage", [0, 1000])
def test_a_resumed_sweep(expected, tmp_path, damage):
    with pytest.raises(KeyboardInterrupt):
        tables(tmp_path / "out", progress=stop_after(0.85))
    (journal,) = tmp_path.iterdir()
    journal.write_bytes(journal.read_bytes()[: -damage or None])
    found, outcome = tables(tmp_path / "out")
    assert found == expected
    assert outcome.findings[0].startswith("Resumed with 1")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.slow
def test_a_resumed_sweep_reports_the_same_failures(tmp_path):
    failing = {"sweep": SWEEP | {"scale": {"c0": {"min": -0.1, "max": 1.1}}}}
    whole, uninterrupted = tables(tmp_path / "whole", failing)
    with pytest.raises(KeyboardInterrupt):
        tables(tmp_path / "out", failing, progress=stop_after(0.7))
    found, resumed = tables(tmp_path / "out", failing)
    assert resumed.findings[0].startswith("Resumed") and "runs failed" in resumed.warnings[0]
    assert found == whole and resumed.warnings == uninterrupted.warnings


@pytest.mark.slow
def test_a_journal_with_other_records_is_not_read(expected, tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Chunk, "_fields", Chunk._fields[:-1])
        tables(tmp_path / "out", progress=stop_after(0.5))
    found, outcome = tables(tmp_path / "out")
    assert found == expected and not outcome.findings[0].startswith("Resumed")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.slow
def test_a_changed_sweep_does_not_resume(expected, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        tables(tmp_path / "out", {"parameters": {"T_inf": 5}}, progress=stop_after(0.5))
    assert tables(tmp_path / "out")[0] == expected


@pytest.mark.slow
@pytest.mark.parametrize("other", [{}, {"parameters": {"T_inf": 5}}])
def test_a_sweep_that_finishes_meanwhile_does_not_disturb_another(expected, tmp_path, other):
    overlapped = []

    def run_another(what, done, total):
        if what == "Sweeping" and done > total / 2 and not overlapped:
            overlapped.append(tables(tmp_path / "out", other))

    assert tables(tmp_path / "out", progress=run_another)[0] == expected
    assert overlapped and [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.slow
def test_dask_with_a_worker_killed_on_the_way(expected, tmp_path):
    distributed = pytest.importorskip("distributed")

    def start(*words):
        command = [
            sys.executable,
            "-m",
            "dask",
            *words,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        return subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)

    def kill_one(what, done, total):
        if done > 0.1 * total:
            processes[1].kill()

    file = tmp_path / "scheduler.json"
    processes = [start("scheduler", "--port", "0", "--scheduler-file", file)]
    try:
        processes += [start("worker", "--scheduler-file", file, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(scheduler_file=str(file), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            assert tables(tmp_path / "out", scheduler=client.scheduler.address, progress=kill_one)[0] == expected
            assert len(client.nthreads()) == 1
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_an_unreachable_scheduler_is_a_clear_error():
    pytest.importorskip("distributed")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(epirun.InputError, match="No dask scheduler answers"):
            epirun.sweep(SCENARIO, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
