"""The CSV files of `epirun simulate`."""

from collections.abc import Iterable, Mapping

from epirun.analysis.ensemble import band_table
from epirun.analysis.simulation import Simulation
from epirun.analysis.waves import wave_tables
from epirun.results import Table, by_variant, labelled, table_from_rows
from epirun.writers.names import file_names


def simulation_tables(simulations: Mapping[str, Simulation]) -> dict[str, Table]:
    """By file name, the tables that at least one variant has, and each variant's own daily table."""
    tables = {"summary": table_from_rows({"variant": name, **found.metrics} for name, found in simulations.items())}
    for file, parts in _parts(list(simulations.values())).items():
        if table := by_variant(dict(zip(simulations, parts, strict=True))):
            # The date keeps its place even if the first variant has none.
            first = ("variant", "day", "date") if file.startswith("daily") else ()
            tables[file] = {name: table[name] for name in first if name in table} | table
    for name, file in file_names(simulations).items():
        tables[f"variants/{file}"] = labelled(simulations[name].daily, variant=name)
    return tables


def _parts(simulations: list[Simulation]) -> dict[str, Iterable[Table]]:
    """By file name, each variant's rows of that file."""
    return {
        "daily": (simulation.daily for simulation in simulations),
        "waves": wave_tables([(simulation.model, simulation.daily) for simulation in simulations]),
        "daily_by_group": (simulation.daily_by_group for simulation in simulations),
        "events": (simulation.events for simulation in simulations),
        "bands": (band_table(simulation.model, simulation.bands) for simulation in simulations),
        "runs": (simulation.runs for simulation in simulations),
    }
