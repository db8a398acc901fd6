"""A process that may not map executable memory runs on SciPy."""

import json
import subprocess
import sys

import pytest
from helpers import SIR_TEXT

# prctl(PR_SET_MDWE, PR_MDWE_REFUSE_EXEC_GAIN), which systemd's MemoryDenyWriteExecute calls.
RESTRICTED = """
import ctypes, sys
if ctypes.CDLL(None).prctl(65, *map(ctypes.c_ulong, (1, 0, 0, 0))):
    sys.exit(77)
from epirun.cli.app import main
main()
"""


@pytest.fixture
def restricted(write, kernel):
    def run(*words):
        command = [sys.executable, "-c", RESTRICTED, *words, write(SIR_TEXT), "--no-plots", "--out", "out"]
        result = subprocess.run(command, capture_output=True, text=True) if sys.platform == "linux" else None
        if result is None or result.returncode == 77:
            pytest.skip("needs Linux 6.3 or later")
        return result

    return run


@pytest.mark.parametrize("words", [["simulate"], ["sweep", "--vary", "Rt=2,3"]])
def test_auto_falls_back_with_a_note(restricted, tmp_path, words):
    result = restricted(*words)
    assert result.returncode == 0 and result.stderr.count("may not map executable memory") == 1
    assert json.loads((tmp_path / "out/run.json").read_text())["engine"] == {"base": "scipy"}


@pytest.mark.slow
def test_the_kernel_is_refused_and_scipy_needs_no_note(restricted):
    result = restricted("simulate", "--engine", "kernel")
    assert result.returncode == 2 and "--engine: The kernel cannot run" in result.stderr
    result = restricted("simulate", "--engine", "scipy")
    assert (result.returncode, result.stderr) == (0, "")
