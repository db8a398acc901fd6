"""Makes scenarios/data/late-reports.csv. Run `python tests/simulated_late_reports.py` to write it again.

It uses nothing from epirun, so that tests can treat its settings as the truth.
"""

from pathlib import Path

import numpy as np
from scipy import stats

FILE = Path(__file__).parents[1] / "scenarios" / "data" / "late-reports.csv"
# A Tuesday, so that the last day is a Monday.
START, DAYS = np.datetime64("2024-01-02"), 63
# The cases on the first day, and their daily growth.
REGIONS = {"North": (40, 0.03), "Centre": (90, 0.0), "South": (400, -0.03)}
DELAY = np.diff(stats.gamma(2, scale=2).cdf(np.arange(22)))


def text():
    random = np.random.RandomState(1)  # whose stream is the same in every version of NumPy
    rows = []
    for region, (first, growth) in REGIONS.items():
        for day in range(DAYS):
            means = first * np.exp(growth * day) * DELAY
            reported = START + (day + np.arange(len(DELAY))).astype("timedelta64[D]")
            # Nothing is reported at the weekend.
            reported = np.busday_offset(reported, 0, roll="forward")
            counts = stats.poisson.ppf(random.random_sample(len(means)), means).astype(int)
            for date in np.unique(reported[(counts > 0) & (reported < START + np.timedelta64(DAYS, "D"))]):
                rows.append(f"{region},{START + np.timedelta64(day, 'D')},{date},{counts[reported == date].sum()}\n")
    return "region,onset,report,cases\n" + "".join(rows)


if __name__ == "__main__":
    FILE.write_text(text(), encoding="utf-8", newline="\n")
