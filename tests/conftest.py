import gc
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from epirun.solvers.availability import has_kernel

# Tests run side by side, and more threads would only crowd them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The collector's usual pace has it walk every module and cached kernel again and again, to find little.
gc.set_threshold(200_000, 5, 20)
# These make a few runs of many models, so compiling takes longer than running. None is a test of the kernel.
SHORT_RUNS = (
    "tests/model/",
    "tests/scenario/",
    "tests/commands/simulate/",
    "tests/commands/project/",
    "tests/commands/optimise/test_after_a_fit.py",
    "tests/commands/optimise/test_telling.py",
)


def pytest_collection_finish():
    """The modules and the tests stay to the end, so the collector need not look at them."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory, request):
    """Tests never touch the user's own cache. The workers of one run share theirs, so a kernel is compiled once."""
    own = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EPIRUN_CACHE", str((own.parent if hasattr(request.config, "workerinput") else own) / "cache"))
        yield


@pytest.fixture(scope="session", autouse=True)
def one_job():
    """The other cores have tests of their own. A test of threads or processes asks for its `jobs`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("epirun.workflows.runner.available_cores", lambda: 1)
        yield


@pytest.fixture(scope="session", autouse=True)
def rough_plots():
    """A PNG is drawn whole, but small and without fitting its margins, unless the test uses `finished_plots`."""
    from matplotlib.figure import Figure

    finished = Figure.savefig

    def rough(figure, target, **options):
        if options.get("format") == "png":
            figure.set_layout_engine(None)
            options["dpi"] = 25
        finished(figure, target, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", rough)
        yield SimpleNamespace(finished=finished)


@pytest.fixture
def finished_plots(rough_plots, monkeypatch):
    """For tests that look at an image."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", rough_plots.finished)


@pytest.fixture(scope="module", autouse=True)
def quick_kernels(request):
    """In the files of SHORT_RUNS, LLVM does not optimise. That compiles five times as fast, and gives the same bits."""
    if not request.node.nodeid.startswith(SHORT_RUNS) or not has_kernel():
        yield
        return
    from llvmlite import binding

    from epirun.solvers.kernel import adaptive, compiler, fractional, jump_process, mesh_kernel

    def machine_code(source):
        triple, name, features = compiler._processor()
        machine = binding.Target.from_triple(triple).create_target_machine(name, features, opt=0, jit=True)
        module = binding.parse_assembly(source)
        module.triple, module.data_layout = triple, str(machine.target_data)
        module.verify()
        return bytes(machine.emit_object(module))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiler, "_machine_code", machine_code)
        patch.setattr(compiler, "_PASSES", "none")
        yield
    # No other test may be handed one of these.
    for kept in (adaptive._kernel_for, fractional._kernel_for, jump_process._kernel_for, mesh_kernel.mesh_kernel):
        kept.cache_clear()


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("EPIRUN_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public data: set EPIRUN_DATA to their folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def kernel():
    """For tests of the kernel itself, and those that would take minutes without it."""
    if not has_kernel():
        pytest.skip("needs llvmlite")


@pytest.fixture
def short_chains(monkeypatch):
    """For tests that need draws but do not judge them. MCMC still has to converge, but is asked sooner if it has."""
    monkeypatch.setattr("epirun.analysis.fit.mcmc._FIRST_STEPS", 80)


@pytest.fixture(params=["kernel", "scipy"])
def engine(request):
    if request.param == "kernel":
        request.getfixturevalue("kernel")
    return request.param


@pytest.fixture
def refused(cli, write):
    """Run a command on a scenario that must be refused as bad input, and return the message."""

    def refused(text, *words, command="simulate"):
        result = cli(command, write(text).name, "--no-plots", *words)
        assert result.exit_code == 2, result.output
        assert not Path("outputs").exists()
        return result.stderr

    return refused


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file into a fresh working folder and return its path."""
    from textwrap import dedent

    monkeypatch.chdir(tmp_path)

    def write(text, name="scenario.yaml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in a fresh working folder; the result has exit_code, stdout and stderr."""
    from typer.testing import CliRunner

    from epirun.cli.app import build_app

    def cli(*words):
        words = [str(word) for word in words]
        # As `main` does, it builds only the command that is named.
        return CliRunner().invoke(build_app(*words[:1]), words, catch_exceptions=False)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    return cli


def pytest_make_parametrize_id(val):
    """An archive's bytes hold the time, and parallel workers must agree on the tests' names."""
    return "bytes" if isinstance(val, bytes) else None
