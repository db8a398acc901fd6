"""Makes scenarios/data/simulated.csv. Run `python tests/simulated_epidemic.py` to write it again.

It uses nothing from epirun, so that tests can treat its settings as the truth.
"""

from pathlib import Path

import numpy as np
from scipy import integrate, stats

FILE = Path(__file__).parents[1] / "scenarios" / "data" / "simulated.csv"
START, DAYS = np.datetime64("2020-03-02"), 203
POPULATION, EXPOSED, INFECTIOUS = 5e6, 60, 40
T_INC, T_INF = 3.0, 4.0
RT_FROM_DAY = {0: 2.2, 42: 0.7, 112: 1.35}
WEEKDAYS = np.array([0.8, 1.1, 1.2, 1.2, 1.15, 0.9, 0.65])  # from Monday


def epidemic():
    """Each day's infections, and the effective reproduction number at its start."""

    def slopes(_time, state, rt):
        susceptible, exposed, infectious = state
        infection = rt / T_INF * infectious * susceptible / POPULATION
        return [-infection, infection - exposed / T_INC, exposed / T_INC - infectious / T_INF]

    state = [POPULATION - EXPOSED - INFECTIOUS, EXPOSED, INFECTIOUS]
    infections, effective = [], []
    for day in range(DAYS):
        rt = RT_FROM_DAY[max(edge for edge in RT_FROM_DAY if edge <= day)]
        after = integrate.solve_ivp(slopes, (0, 1), state, "DOP853", args=(rt,), rtol=1e-12).y[:, -1]
        infections.append(state[0] - after[0])
        effective.append(rt * state[0] / POPULATION)
        state = after
    return np.array(infections), np.array(effective)


def reports(infections, random, share, delay_mean, delay_sd, size):
    delay = stats.gamma((delay_mean / delay_sd) ** 2, scale=delay_sd**2 / delay_mean)
    weights = np.diff(delay.cdf(np.arange(DAYS + 1) - 0.5))
    expected = share * np.convolve(infections, weights)[:DAYS] * np.resize(WEEKDAYS, DAYS)
    return stats.nbinom.ppf(random.random_sample(DAYS), size, size / (size + expected)).astype(int)


def text():
    random = np.random.RandomState(1)  # whose stream is the same in every version of NumPy
    infections, _ = epidemic()
    cases = reports(infections, random, share=0.5, delay_mean=8, delay_sd=4, size=100)
    deaths = reports(infections, random, share=0.01, delay_mean=20, delay_sd=8, size=50)
    rows = [f"{START + np.timedelta64(day, 'D')},{cases[day]},{deaths[day]}\n" for day in range(DAYS)]
    return "date,cases,deaths\n" + "".join(rows)


if __name__ == "__main__":
    FILE.write_text(text(), encoding="utf-8", newline="\n")
