"""Writes scenarios/data/last-cases.csv: the reports of one small outbreak, by a plain Gillespie loop."""

from pathlib import Path

import numpy as np

PEOPLE, DAYS, RESPONSE, SEED = 20_000, 70, 28, 155
R_BEFORE, R_AFTER, T_INC, T_INF, SHARE = 2.5, 0.4, 4, 3, 0.7


def outbreak(seed):
    """The daily reports, and the number of people who are still infected at their end."""
    random, (s, e, i), t, onsets = np.random.default_rng(seed), (PEOPLE - 2, 0, 2), 0.0, np.zeros(DAYS)
    for end, reproduction in ((RESPONSE, R_BEFORE), (DAYS, R_AFTER)):
        while e + i:
            rates = np.array([reproduction / T_INF * s * i / PEOPLE, e / T_INC, i / T_INF])
            if (t := t + random.exponential(1 / rates.sum())) >= end:
                break
            event = random.choice(3, p=rates / rates.sum())
            s, e, i = np.add((s, e, i), [(-1, 1, 0), (0, -1, 1), (0, 0, -1)][event])
            onsets[int(t)] += event == 1
        t = end
    return random.poisson(SHARE * onsets), e + i


if __name__ == "__main__":
    rows = (f"{np.datetime64('2026-03-02') + day},{count}\n" for day, count in enumerate(outbreak(SEED)[0]))
    (Path(__file__).parents[1] / "scenarios/data/last-cases.csv").write_text("date,cases\n" + "".join(rows))
