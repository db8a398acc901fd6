import csv

import numpy as np
import pytest

from epirun.observation.series import Series

MONDAY = int(np.datetime64("2020-03-02").astype(int))


@pytest.fixture
def series():
    """A series of the given values, `span` days apart, from a Monday."""

    def make(values, kind="new", span=1, name="cases", offset=0, **more):
        days = MONDAY + offset + span * np.arange(len(values))
        return Series(name, kind, days, np.array(values, dtype=float), span, **more)

    return make


@pytest.fixture
def column(public_data):
    def read(file, name):
        with (public_data / file).open(encoding="utf-8") as lines:
            return np.array([float(row[name].replace("NA", "") or "nan") for row in csv.DictReader(lines)])

    return read


@pytest.fixture
def said():
    return []
