"""The CSV files of `epirun simulate`."""

from collections.abc import Iterable, Mapping

import numpy as np

from epirun.analysis.ensemble import band_table
from epirun.analysis.simulation import Simulation, time_columns
from epirun.analysis.waves import wave_tables
from epirun.model.strata import Lattice
from epirun.results import Table, by_variant, labelled, table_from_rows
from epirun.writers.names import file_names


def simulation_tables(simulations: Mapping[str, Simulation]) -> dict[str, Table]:
    """By file name, the tables that at least one variant has, and each variant's own daily table."""
    tables = {"summary": table_from_rows({"variant": name, **found.metrics} for name, found in simulations.items())}
    for file, parts in _parts(list(simulations.values())).items():
        if table := by_variant(dict(zip(simulations, parts, strict=True))):
            # The date keeps its place even if the first variant has none.
            first = ("variant", "day", "date") if file.startswith(("daily", "maps")) else ()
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
        "maps": map(_maps_table, simulations),
        "arrival": map(_arrival_table, simulations),
        "bands": (band_table(simulation.model, simulation.bands) for simulation in simulations),
        "runs": (simulation.runs for simulation in simulations),
    }


def _cells(lattice: Lattice) -> Table:
    xs, ys = (np.array(lattice.labels(name), float) for name in "xy")
    return {"x": np.tile(xs, len(ys)), "y": np.repeat(ys, len(xs))}


def _maps_table(simulation: Simulation) -> Table:
    if not (maps := simulation.maps) or not maps.days:
        return {}
    times = time_columns(simulation.model, np.repeat(maps.days, maps.inhabited.size))
    cells = {name: np.tile(centres, len(maps.days)) for name, centres in _cells(maps.lattice).items()}
    return times | cells | {name: people.ravel() for name, people in maps.people.items()}


def _arrival_table(simulation: Simulation) -> Table:
    if not (maps := simulation.maps):
        return {}
    table = _cells(maps.lattice) | {"day": maps.arrival.ravel()}
    if simulation.model.start:
        dates = simulation.model.dates(np.nan_to_num(table["day"]))
        table["date"] = np.where(np.isnan(table["day"]), np.datetime64("NaT"), dates)
    return table | ({"probability": maps.reached.ravel()} if simulation.runs else {})
