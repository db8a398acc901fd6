"""Small hubs, made to order."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from epirun.commands.forecast.hub.rounds import Hub
from epirun.errors import Place
from epirun.hubverse import LEVELS, Forecast
from epirun.scenario.document import from_python
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.sections.hub import HubSection


class Hubs:
    """By default: six Saturday rounds from 2030-01-05, two places, and three quantiles of 'wk inc hosp'."""

    @staticmethod
    def day(date):
        return int(np.datetime64(date, "D").astype(int))

    @staticmethod
    def weekly(first, count):
        return [str(np.datetime64(first) + 7 * week) for week in range(count)]

    @staticmethod
    def output(ids=(0.1, 0.5, 0.9), is_required=True, **value):
        value = {"type": "double", "minimum": 0} | value
        return {"output_type_id": {"required": ids}, "is_required": is_required, "value": value}

    def task(self, target="wk inc hosp", outputs=None, metadata=None, without=(), **task_ids):
        """A task id is a list of optional values, None, or its whole entry."""
        task_ids = {
            "origin_date": self.weekly("2030-01-05", 6),
            "target": [target],
            "horizon": [-1, 0, 1, 2],
            "location": ["01", "US"],
            "target_end_date": self.weekly("2029-12-22", 10),
        } | task_ids
        about = {"target_id": target, "target_keys": {"target": target}, "is_step_ahead": True, "time_unit": "week"}
        return {
            "task_ids": {
                name: values if isinstance(values, dict) else {"required": None, "optional": values}
                for name, values in task_ids.items()
                if name not in without
            },
            "output_type": outputs or {"quantile": self.output()},
            "target_metadata": [about | (metadata or {})],
        }

    def peak_task(self, target, outputs):
        return self.task(target, outputs, {"is_step_ahead": False}, horizon=None, target_end_date=None)

    @staticmethod
    def rounds(*tasks, due=-3):
        due = {"relative_to": "origin_date", "start": -6, "end": due}
        return {"round_id_from_variable": True, "round_id": "origin_date", "model_tasks": tasks, "submissions_due": due}

    def hub(self, *tasks, due=-3, rounds=None, **keys):
        rounds = rounds or [self.rounds(*tasks or [self.task()], due=due)]
        Path("tasks.json").write_text(json.dumps({"rounds": rounds}))
        return self.read(**keys)

    def read(self, targets=("wk inc hosp",), **keys):
        self.variant = scenario_from_mapping({}).variants[0]
        written = from_python({"tasks": "tasks.json", "model": "team-epirun"} | keys, Place("scenario.yaml", 3))
        return Hub(self.variant, HubSection.model_validate(written), targets)

    def forecasts(self, hub, places=("1", "US"), target="wk inc hosp", data="2030-01-05"):
        """Each is normal, with a mean of 100 and a standard deviation of 10."""
        asked, values = hub.round_after(target, self.day(data)), norm.ppf(LEVELS, 100, 10)
        return [
            Forecast("auto", place, target, asked.reference_day, horizon, end, tuple(LEVELS), values)
            for place in places
            for horizon, end in asked.weeks.items()
        ]


@pytest.fixture
def hubs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A file that is written again within the clock's tick would keep its hash.
    monkeypatch.setattr("epirun.data.hub_tasks.file_hash", Path.read_bytes)
    return Hubs()
