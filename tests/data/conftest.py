from textwrap import dedent

import pytest

from epirun.data.reader import read_series
from epirun.data.request import SeriesRequest


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a new file and return its path."""

    def saved(content):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return saved


@pytest.fixture
def read(saved):
    """Read text or bytes as a series, by default of new counts. Text may be an indented block."""

    def read(content, **keys):
        is_block = isinstance(content, str) and content.startswith("\n ")
        return read_series(
            SeriesRequest(saved(dedent(content).lstrip() if is_block else content), **{"kind": "new"} | keys)
        )

    return read
