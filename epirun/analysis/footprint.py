"""How many numbers runs hold in memory, and so how many can be made at once."""

from epirun.solvers.solver import Solver

# The most that a command holds in its tables, or in one batch that cannot be divided.
MOST_NUMBERS = 200_000_000
# A batch that can be divided holds no more than this.
NUMBERS_A_BATCH = 30_000_000
# A stochastic step holds about this many numbers for each state.
_NUMBERS_A_STATE = 10


def numbers_a_run(solver: Solver) -> int:
    """Its daily rows. Stochastic runs also keep the rows behind their metrics, and all step together."""
    system, model, is_stochastic = solver.system, solver.model, solver.settings.stochastic is not None
    columns = system.recorded if is_stochastic else system.columns
    rows = (solver.days + 1) * sum(system.size(column.node.grouped) for column in columns)
    return rows + is_stochastic * _NUMBERS_A_STATE * len(model.states) * model.strata.size


def runs_a_batch(solver: Solver) -> int:
    """One at least."""
    return max(NUMBERS_A_BATCH // max(numbers_a_run(solver), 1), 1)


def affordable_jobs(jobs: int, numbers_a_job: int) -> int:
    """Fewer where even the smallest batch is a large one."""
    return jobs if numbers_a_job <= NUMBERS_A_BATCH else max(min(jobs, MOST_NUMBERS // (2 * numbers_a_job)), 1)
