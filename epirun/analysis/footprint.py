"""How many numbers runs hold in memory, and so how many can be made at once."""

from epirun.solvers.solver import Solver

# The most that a command holds in its tables, or in one batch that cannot be divided.
MOST_NUMBERS = 200_000_000
# A batch that can be divided holds no more than this.
NUMBERS_A_BATCH = 30_000_000


def numbers_a_run(solver: Solver) -> int:
    """How many numbers one run holds: its daily rows and maps, and what its engine works with."""
    system = solver.system
    width = sum(system.size(column.node.grouped) for column in system.columns)
    mapped = sum(own.rows for own in system.maps) * system.groups
    return (solver.days + 1) * width + mapped + solver.working_numbers


def runs_a_batch(solver: Solver) -> int:
    """How many runs fit in the memory of one batch, and one at least."""
    return max(NUMBERS_A_BATCH // max(numbers_a_run(solver), 1), 1)


def affordable_jobs(jobs: int, numbers_a_job: int) -> int:
    """How many of the parallel jobs fit in memory: fewer where even the smallest batch is a large one."""
    return jobs if numbers_a_job <= NUMBERS_A_BATCH else max(min(jobs, MOST_NUMBERS // (2 * numbers_a_job)), 1)
