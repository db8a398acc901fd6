"""Small files in the forecast hubs' formats, for the tests of `score` and of a backtest's `against`."""

import datetime
from pathlib import Path

import polars as pl

ROUND = datetime.date(2024, 1, 6)
FLU = "wk inc flu hosp"
QUARTILES = (0.25, 0.5, 0.75)


def week(number):
    """The Saturday that comes so many weeks after `ROUND`."""
    return ROUND + datetime.timedelta(weeks=number)


def forecast_rows(made=ROUND, horizons=(0, 1), places=("01",), target=FLU, levels=QUARTILES, centre=100, zero=None):
    """Forecasts whose quantile at q is centre - 40 + 80 q. Horizon 0 ends on `zero`, or else on their date."""
    return [
        {
            "reference_date": made,
            "target": target,
            "horizon": horizon,
            "target_end_date": (zero or made) + datetime.timedelta(weeks=horizon),
            "location": place,
            "output_type": "quantile",
            "output_type_id": level,
            "value": float(centre - 40 + 80 * level),
        }
        for place in places
        for horizon in horizons
        for level in levels
    ]


def pmf_rows():
    rows = forecast_rows(target="wk flu hosp rate change", levels=[0.5])
    return [row | {"output_type": "pmf", "output_type_id": "stable", "value": 1.0} for row in rows]


def saved_table(name, rows):
    """The rows as CSV or as Parquet, whichever the name ends in."""
    path, table = Path(name), pl.DataFrame(rows, infer_schema_length=None, strict=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    table.write_parquet(path) if path.suffix == ".parquet" else table.write_csv(path)
    return path
