"""Reading a large surveillance file."""

import subprocess
import sys
import tempfile
from pathlib import Path

from measure import EPIRUN, process, show

# In a process of its own, since a child's peak memory starts from its parent's.
WRITER = """
import sys, numpy as np, polars as pl
rows = np.arange(int(sys.argv[2]))
pl.DataFrame({
    "date": np.datetime64("2020-01-01") + rows % 1000,
    "region": "region " + pl.Series(rows // 1000).cast(pl.String),
    "cases": np.random.default_rng(0).poisson(50, len(rows)),
    "deaths": rows % 3,
}).write_csv(sys.argv[1], date_format="%d/%m/%Y")
"""


def main():
    with tempfile.TemporaryDirectory() as folder:

        def read(rows):
            file = Path(folder) / "long.csv"
            subprocess.run([sys.executable, "-c", WRITER, file, str(rows)], check=True)
            words = [
                "--column",
                "cases",
                "--kind",
                "new",
                "--combine",
                "sum",
                "--no-plots",
                "--out",
                Path(folder) / "out",
            ]
            return process(*EPIRUN, "data", file, *words, repeats=3)

        million, ten = read(1_000_000), read(10_000_000)
    show("a million rows summed by date, whole process", million.seconds, "s", at_most=3)
    show("its peak memory", million.megabytes, "MB", at_most=1000)
    show("ten million rows over one million, in time", ten.seconds / million.seconds, "times", at_most=11)
