"""One table of reports by date and delay, written in each of the ways that agencies publish it."""

import numpy as np

MONDAY = np.datetime64("2023-01-02")
SHARES = np.array([0.2, 0.3, 0.25, 0.15, 0.1])


def date(day):
    return MONDAY + np.timedelta64(int(day), "D")


def day_number(day):
    return int(date(day).astype(int))


def cells(means, seed=1, shares=SHARES):
    """Poisson reports, with a row for each date and a column for each delay."""
    return np.random.default_rng(seed).poisson(np.outer(means, shares))


def known(reports, step=1):
    """The date, report date and count of each cell that is known on the last date."""
    return [
        (date(step * row), date(step * (row + delay)), count)
        for (row, delay), count in np.ndenumerate(reports)
        if row + delay < len(reports)
    ]


def line_list(reports, step=1):
    return "onset,report\n" + "".join(f"{onset},{report}\n" * count for onset, report, count in known(reports, step))


def additions(reports, step=1):
    return "onset,report,n\n" + "".join(f"{a},{b},{count}\n" for a, b, count in known(reports, step) if count)


def snapshots(reports, step=1):
    totals = reports.cumsum(axis=1)
    rows = (
        f"{date(step * row)},{date(step * now)},{totals[row, min(now - row, reports.shape[1] - 1)]}\n"
        for now in range(len(reports))
        for row in range(now + 1)
    )
    return "onset,report,n\n" + "".join(rows)


def wide(reports, step=1, heading="d{}", future=""):
    lines = [["onset", *map(heading.format, range(reports.shape[1]))]]
    for row, counts in enumerate(reports):
        lines.append([date(step * row), *(n if row + k < len(reports) else future for k, n in enumerate(counts))])
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


# How to write each form, and the keys that read it.
FORMS = {
    "line list": (line_list, {"kind": "linelist", "date": "onset", "reported": "report"}),
    "additions": (additions, {"kind": "new", "reported": "report"}),
    "snapshots": (snapshots, {"kind": "new", "as_of": "report"}),
    "wide": (wide, {"kind": "new"}),
}


def scenario(folder, reports, form="additions", step=1, **keys):
    """A scenario that nowcasts the reports, which it writes to a file in the folder."""
    write, series = FORMS[form]
    (file := folder / f"{form}.csv").write_text(write(reports, step), encoding="utf-8")
    return {"data": {"cases": {"file": file, **series}}, "nowcast": {"cases": "cases"}} | keys


def plain(folder, counts, step=1, name="plain", **series):
    """The `data` of counts without report dates. NaN has no row."""
    rows = (f"{date(step * day)},{count:.10g}\n" for day, count in enumerate(counts) if not np.isnan(count))
    (file := folder / f"{name}.csv").write_text("date,n\n" + "".join(rows), encoding="utf-8")
    return {"data": {"cases": {"file": file, "kind": "new", **series}}}
