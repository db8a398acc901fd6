"""The CSV files of `epirun simulate`."""

from collections.abc import Callable, Mapping

from epirun.analysis.ensemble import band_table
from epirun.analysis.simulation import Simulation
from epirun.analysis.waves import wave_table
from epirun.results import Table, by_variant, labelled, table_from_rows
from epirun.writers.names import file_names

# By file name, a variant's rows of that file.
_ROWS: dict[str, Callable[[Simulation], Table]] = {
    "daily": lambda simulation: simulation.daily,
    "waves": lambda simulation: wave_table(simulation.model, simulation.daily),
    "daily_by_group": lambda simulation: simulation.daily_by_group,
    "events": lambda simulation: simulation.events,
    "bands": lambda simulation: band_table(simulation.model, simulation.bands),
    "runs": lambda simulation: simulation.runs,
}


def simulation_tables(simulations: Mapping[str, Simulation]) -> dict[str, Table]:
    """By file name, the tables that at least one variant has, and each variant's own daily table."""
    tables = {"summary": table_from_rows({"variant": name, **found.metrics} for name, found in simulations.items())}
    for file, rows_of in _ROWS.items():
        if table := by_variant({name: rows_of(found) for name, found in simulations.items()}):
            # The date keeps its place even if the first variant has none.
            first = ("variant", "day", "date") if file.startswith("daily") else ()
            tables[file] = {name: table[name] for name in first if name in table} | table
    for name, file in file_names(simulations).items():
        tables[f"variants/{file}"] = labelled(simulations[name].daily, variant=name)
    return tables
