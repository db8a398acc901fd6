"""Made-up seasons in some places, and their scenario, for the tests of `targets`."""

import numpy as np

# A Saturday, in a northern December.
LAST = np.datetime64("2030-12-07")


def seasons(weeks=150, peak_in=7, size=1000, places=3, seed=0):
    """Counts of a yearly wave, whose next peak is `peak_in` weeks after the last, with a row for each place."""
    phase = 2 * np.pi * (np.arange(1 - weeks, 1) - peak_in) / 52.18
    means = size * (0.02 + np.exp(4 * (np.cos(phase) - 1))) * np.arange(1, places + 1)[:, None]
    return np.random.default_rng(seed).poisson(means).astype(float)


def lines(values, last=LAST, step=7, prefix=""):
    values = np.atleast_2d(values)
    dates = last - step * np.arange(values.shape[1])[::-1]
    return [
        f"{prefix}P{place},{date},{value!r}"
        for place, row in enumerate(values.tolist())
        for date, value in zip(dates, row, strict=True)
        if not np.isnan(value)
    ]


def scenario_of(folder, values, last=LAST, step=7, target="admitted", name="weeks", kind="new", **forecast):
    path = folder / f"{name}.csv"
    path.write_text("\n".join(["place,date,value", *lines(values, last, step)]) + "\n")
    data = {"s": {"file": path, "column": "value", "kind": kind}}
    return {"for_each": "place", "data": data, "forecast": {"targets": {target: "s"}, **forecast}}


def with_snapshots(folder, values, count, shares, **forecast):
    """Each of `count` Wednesdays has a snapshot, whose last weeks hold only `shares` of their final values."""
    rows = ["as_of,place,date,value"]
    for back in range(count):
        known = values[:, : values.shape[1] - back].copy()
        known[:, -len(shares) :] = (known[:, -len(shares) :] * shares).round()
        rows += lines(known, LAST - 7 * back, prefix=f"{LAST - 7 * back + 4},")
    scenario = scenario_of(folder, values, name="snapshots", **forecast)
    scenario["data"]["s"]["file"].write_text("\n".join(rows) + "\n")
    scenario["data"]["s"] |= {"as_of": "as_of", "date": "date"}
    return scenario


def quantiles(result, places=1):
    """With shape (places, weeks, levels)."""
    found = result.tables["forecast"]["value"].reshape(places, -1, 23)
    assert np.isfinite(found).all() and found.min() >= 0 and (np.diff(found) >= 0).all()
    return found
