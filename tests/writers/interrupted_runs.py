"""Run as a script: replaces a folder's results again and again, with a fault at one more step each time.

Its arguments are a folder to work in, the layout of the results folder, the system to imitate, and the fault.
It prints what each attempt left, as JSON. The attempts are forks, so that nothing is imported twice.
"""

import copy
import errno
import functools
import hashlib
import itertools
import json
import os
import shutil
import signal
import sys
from pathlib import Path

import epirun
from epirun.commands.simulate.command import compute
from epirun.scenario.load import scenario_from_mapping
from epirun.workflows.runner import Options, execute
from epirun.writers import swap

SIR = {"model": "sir", "population": 1e6, "days": 3, "initial": {"I": 10}}
RUNS = {
    "old": SIR | {"variants": {"a": {}, "b": {}}},
    "new": SIR | {"parameters": {"Rt": 3}, "variants": {"a": {}, "c": {}}},
}
MINE = ("notes.txt", "variants/mine.csv", "drafts/paper.txt")
CHANGES = ("os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.link", "os.symlink", "os.chmod", "os.chown")


@functools.cache
def computed(run):
    scenario = scenario_from_mapping(RUNS[run])
    return scenario, compute(scenario, Options(plots=False))


def simulate(run, folder):
    scenario, outcome = computed(run)
    execute("simulate", lambda *_: copy.copy(outcome), scenario, Options(plots=False, folder=folder))


def seen(folder):
    """Each name that is not hidden, with the hash of its file. A link to nothing has None."""
    paths = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if not path.is_dir()}
    return {
        name: hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else None
        for name, path in paths.items()
        if not name.startswith(".")
    }


def state(folder):
    record = folder / "run.json"
    return {"seen": seen(folder), "listed": json.loads(record.read_bytes())["files"] if record.exists() else None}


def attempt(folder, step, fault):
    """The exit status of a run that meets the fault just before its change number `step` to the disk."""
    steps = itertools.count()

    def audit(event, arguments):
        is_change = event in (*CHANGES, "exchange") or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
        if is_change and next(steps) == step:
            if fault == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise OSError(errno.EIO, "Input/output error")

    if (child := os.fork()) == 0:
        status = 3
        try:
            sys.addaudithook(audit)
            simulate("new", folder)
            status = 0 if next(steps) > step else 4
        except epirun.RunError:
            status = 1
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@functools.cache
def old_files(folder):
    """Those of the earlier run, which are quicker to put back than to write again."""
    simulate("old", folder)
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def prepare(folder, layout):
    for path in folder.iterdir() if folder.exists() else ():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    if layout == "absent":
        shutil.rmtree(folder, ignore_errors=True)
        return
    for name, content in old_files(folder).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    if layout == "current":
        os.chdir(folder)
    if layout != "plain":
        (folder / "summary.csv").write_text("edited")
    for name in MINE if layout not in ("plain", "edited") else ():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(name)


def imitate(system):
    def refuse(*_arguments, **_keywords):
        raise OSError(errno.EPERM, "Operation not permitted")

    def audited(*paths, exchange=swap.exchange):
        sys.audit("exchange")
        exchange(*paths)

    swap.exchange = audited if system == "native" else refuse
    if system == "no-links":
        os.link = os.symlink = refuse


def main(home, layout, system, fault):
    folder, attempts = Path(home, "out"), []
    imitate(system)
    computed("new")
    for step in itertools.count():
        prepare(folder, layout)
        before, status = state(folder), attempt(folder, step, fault)
        left = state(folder)
        simulate("new", folder)
        hidden = [path.name for path in Path(home).rglob(".*")]
        attempts.append({"status": status, "before": before, "left": left, "next": state(folder), "hidden": hidden})
        if status == 4:
            print(json.dumps(attempts))
            return


if __name__ == "__main__":
    main(*sys.argv[1:])
