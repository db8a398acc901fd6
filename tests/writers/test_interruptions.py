"""A folder holds one run's files, whole, after a kill or a fault at any step, and when runs overlap."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import SIR, contents

import epirun
from epirun.writers.folder import content_hash

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork and SIGKILL")


def attempts(home, layout, system, fault, wrapper=()):
    script = Path(__file__).with_name("interrupted_runs.py")
    command = [*wrapper, sys.executable, script, home, layout, system, fault]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def files(state):
    return {name: digest for name, digest in state["seen"].items() if digest and name != "run.json"}


def check(found, is_atomic=True):
    old, new = found[0]["before"], found[-1]["left"]
    assert len(found) > 10 and {"daily.csv", "variants/c.csv"} <= new["listed"].keys()
    assert new["listed"].items() <= files(new).items() and "variants/b.csv" not in new["seen"]
    # All that the old record does not vouch for is the user's.
    mine = {digest for name, digest in files(old).items() if old["listed"].get(name) != digest}
    assert mine <= set(files(new).values())
    for each in found:
        left = each["left"]
        assert each["status"] in (-9, 0, 1, 4)
        if is_atomic or left["listed"] or each["status"] >= 0:
            expected = {-9: (old, new), 1: (old,)}.get(each["status"], (new,))
            assert (files(left), left["listed"]) in [(files(state), state["listed"]) for state in expected]
        else:
            assert any(files(left).items() <= files(state).items() for state in (old, new))
        assert each["next"]["seen"].keys() == new["seen"].keys() and files(each["next"]) == files(new)
        assert each["hidden"] == []


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["absent", "plain", "edited", "shared", "current"])
def test_a_kill_at_any_step_leaves_one_whole_run(tmp_path, layout):
    found = attempts(tmp_path, layout, "native", "kill")
    check(found)
    if layout in ("absent", "plain", "edited") and sys.platform == "linux":
        assert all(all(each["left"]["seen"].values()) for each in found)


@pytest.mark.slow
def test_a_kill_at_any_step_without_links_leaves_no_mixture(tmp_path):
    check(attempts(tmp_path, "shared", "no-links", "kill"), is_atomic=False)


@pytest.mark.slow
@pytest.mark.parametrize(("layout", "system"), [("plain", "native"), ("shared", "native"), ("shared", "no-links")])
def test_a_failure_of_any_step_keeps_the_earlier_run_or_is_overcome(tmp_path, layout, system):
    check(attempts(tmp_path, layout, system, "error"))


@pytest.mark.slow
def test_a_kill_at_any_step_in_a_mount_point(tmp_path):
    (tmp_path / "out").mkdir()
    mounted = ["unshare", "-rm", "sh", "-c", 'mount --bind "$0" "$0" && exec "$@"', tmp_path / "out"]
    if not shutil.which("unshare") or subprocess.run([*mounted, "true"], capture_output=True).returncode:
        pytest.skip("needs a mount namespace")
    check(attempts(tmp_path, "shared", "native", "kill", mounted))


ORPHANING = """
import os, epirun, epirun.writers.images as images
parent, images.may_fork = os.getpid(), True
images.render = lambda *_: os.kill(parent, 9) if os.getpid() == parent else os._exit(len(os.read(0, 1)))
epirun.simulate({"model": "sir", "population": 1e6, "days": 3, "initial": {"I": 10}}, out="out", jobs=2)
"""


@pytest.mark.slow
def test_a_drawing_process_that_outlives_a_kill_holds_nothing_up(tmp_path):
    with subprocess.Popen([sys.executable, "-c", ORPHANING], cwd=tmp_path, stdin=subprocess.PIPE) as process:
        assert process.wait() == -9 and list(tmp_path.iterdir())
        epirun.simulate(SIR, out=tmp_path / "out", plots=False)
        assert_one_run(tmp_path / "out")


def assert_one_run(folder):
    listed = json.loads((folder / "run.json").read_bytes())["files"]
    assert {name: content_hash(folder / name) for name in contents(folder) if name != "run.json"} == listed
    assert [path.name for path in folder.parent.iterdir()] == [folder.name]


OVERLAPPING = """
import sys, epirun
name, folder = sys.argv[1:]
keys = {"model": "sir", "population": 1e6, "days": 3, "initial": {"I": int(name)}, "variants": {name: {}, "all": {}}}
epirun.simulate(keys)
print(flush=True)
input()
for _ in range(25):
    assert not epirun.simulate(keys, out=folder, plots=False).warnings
"""


@pytest.mark.slow
def test_overlapping_processes_leave_one_run(tmp_path):
    commands = [[sys.executable, "-c", OVERLAPPING, name, tmp_path / "out"] for name in "123"]
    processes = [subprocess.Popen(each, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for each in commands]
    for process in processes:
        process.stdout.readline()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda process: process.communicate(b"\n"), processes))
    assert [process.returncode for process in processes] == [0, 0, 0]
    assert_one_run(tmp_path / "out")


def test_overlapping_threads_leave_one_run(tmp_path):
    def simulate(number):
        return epirun.simulate(SIR | {"variants": {str(number): {}}}, out=tmp_path / "out", plots=False).warnings

    with ThreadPoolExecutor(4) as pool:
        assert not any(list(pool.map(simulate, range(20))))
    assert_one_run(tmp_path / "out")
