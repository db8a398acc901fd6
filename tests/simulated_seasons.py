"""Writes scenarios/data/seasons.csv and hub-tasks.json: made-up admissions in weekly snapshots, and a made-up hub."""

import json
from pathlib import Path

import numpy as np

from epirun.hubverse import LEVELS

FOLDER = Path(__file__).parents[1] / "scenarios" / "data"
ENDS = np.arange("2023-09-02", "2025-12-14", 7, dtype="datetime64[D]")
# The admissions in a usual peak week, and the weeks by which the region peaks after the others.
REGIONS = {"North": (300, -1), "Centre": (900, 0), "South": (120, 2)}
# Each season's peak, its height against the usual, and its standard deviation in weeks.
SEASONS = (("2024-01-13", 0.9, 5), ("2025-02-08", 1.2, 5.5), ("2026-01-17", 1.1, 5))
# The shares that are known of a snapshot's last weeks.
REPORTED, SNAPSHOTS = (0.97, 0.85), 10
TARGET = "wk inc flu hosp"


def admissions():
    rng, rows = np.random.default_rng(2025), []
    for region, (usual, later) in REGIONS.items():
        waves = [
            h * np.exp(-((((ENDS - np.datetime64(peak)).astype(int) / 7 - later) / sd) ** 2) / 2)
            for peak, h, sd in SEASONS
        ]
        final = rng.negative_binomial(150, 150 / (150 + usual * (0.02 + sum(waves))))
        for weeks in range(len(ENDS) - SNAPSHOTS + 1, len(ENDS) + 1):
            known = np.append(final[: weeks - 2], rng.binomial(final[weeks - 2 : weeks], REPORTED))
            rows += [f"{ENDS[weeks - 1] + 4},{region},{end},{count}" for end, count in zip(ENDS, known, strict=False)]
    return "\n".join(["published,region,week_ending,admissions", *sorted(rows)]) + "\n"


def tasks():
    def saturdays(first, last):
        return np.arange(first, last, 7, dtype="datetime64[D]").astype(str).tolist()

    task_ids = {
        "reference_date": saturdays("2025-10-18", "2026-04-01"),
        "target": [TARGET],
        "horizon": [0, 1, 2, 3],
        "location": list(REGIONS),
        "target_end_date": saturdays("2025-10-18", "2026-04-22"),
    }
    quantile = {
        "output_type_id": {"required": LEVELS.tolist()},
        "is_required": True,
        "value": {"type": "integer", "minimum": 0},
    }
    about = {"target_id": TARGET, "target_keys": {"target": TARGET}, "is_step_ahead": True, "time_unit": "week"}
    task = {
        "task_ids": {name: {"required": None, "optional": values} for name, values in task_ids.items()},
        "output_type": {"quantile": quantile},
        "target_metadata": [about],
    }
    due = {"relative_to": "reference_date", "start": -6, "end": -3}
    only = {"round_id_from_variable": True, "round_id": "reference_date", "model_tasks": [task], "submissions_due": due}
    return json.dumps({"rounds": [only]}, indent=1) + "\n"


if __name__ == "__main__":
    (FOLDER / "seasons.csv").write_text(admissions(), encoding="utf-8")
    (FOLDER / "hub-tasks.json").write_text(tasks(), encoding="utf-8")
