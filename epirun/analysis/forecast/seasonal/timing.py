"""Where in its season a series is: from its own past, with northern influenza's timing as no more than a prior."""

import numpy as np

from epirun.analysis.forecast.panel import Panel
from epirun.analysis.forecast.seasonal.windows import discounted_mean, discounted_sum, lagged, moving_sum
from epirun.results import Floats, Indices, Mask

# In weeks.
YEAR = 365.2425 / 7
# Days count from 1970-01-01. Northern influenza is centred on early February.
_NORTHERN_PEAK, _CHRISTMAS = 33, -7
# Before any data, the probability that a series has that timing. All other timings share the rest.
_NORTHERN_PRIOR = 0.7
_PHASES = 2 * np.pi * np.arange(26) / 26
# The concentration (von Mises) that one season would give to its timing if it were a pure yearly wave.
_ONE_SEASON = 6.0
_MOST_YEARS = 6
# What a week keeps of the weight of the week after it.
_MEMORY = 0.995


def phase_posterior(panel: Panel, growth: Floats) -> Floats:
    """For each place and week, the probability of each of `_PHASES` as that of the peak, given the weekly `growth`."""
    years = discounted_sum(panel.known, _MEMORY) / YEAR
    evidence = _ONE_SEASON * np.sqrt(years) * _yearly_share(growth, _angles(panel.end_days))
    prior = np.full(len(_PHASES), (1 - _NORTHERN_PRIOR) / len(_PHASES))
    prior[0] += _NORTHERN_PRIOR
    weights = prior * np.exp(np.stack([evidence.real, evidence.imag], axis=-1) @ [np.cos(_PHASES), np.sin(_PHASES)])
    return weights / weights.sum(axis=-1, keepdims=True)


def peak_days(panel: Panel, posterior: Floats) -> Indices:
    """For each place, the day nearest to the last at the most probable phase of its peak."""
    turn = np.angle(np.exp(1j * (_PHASES[posterior[:, -1].argmax(axis=1)] - _angles(panel.end_days[-1:]))))
    return panel.last_day - 3 + np.round(turn / (2 * np.pi) * 7 * YEAR).astype(int)


def season_features(panel: Panel, posterior: Floats, growth: Floats, pooled: Floats) -> dict[str, Floats]:
    """The phase of the season, the nearness of Christmas, and the growth that followed this week in earlier years.

    `growth` is each place's from week to week, and `pooled` its mean over the places.
    """
    angles = _angles(panel.end_days)
    yearly = _yearly_share(growth, angles)
    found = {"northern": posterior[..., 0], "regularity": np.abs(yearly), "northern fit": yearly.real}
    for harmonic in 1, 2, 3:
        mean = posterior @ np.cos(harmonic * _PHASES) - 1j * (posterior @ np.sin(harmonic * _PHASES))
        wave = mean * np.exp(1j * harmonic * angles)
        found |= {f"cos {harmonic}": wave.real, f"sin {harmonic}": wave.imag}
    after_christmas = weeks_after_christmas(panel.end_days)
    for week in range(-4, 4):
        found[f"Christmas {week:+}"] = (1 - np.abs(after_christmas - week)).clip(0) * found["northern"]
    return found | _usual_growth(growth, panel.known, pooled)


def weeks_after_christmas(end_days: Indices) -> Floats:
    """From the nearest Christmas to the middle of each week."""
    return ((end_days - 3 - _CHRISTMAS) / 7 + YEAR / 2) % YEAR - YEAR / 2


def earlier_years(values: Floats, known: Mask, ahead: int) -> tuple[Floats, Floats]:
    """The mean of the values `ahead` weeks later in earlier years, the latest weighted most; and how many there are."""
    total, count = np.zeros(values.shape), np.zeros(values.shape)
    for years in range(1, min(int((values.shape[-1] + ahead) / YEAR), _MOST_YEARS) + 1):
        weight = 0.8 ** (years - 1) * lagged(known, lag := round(years * YEAR) - ahead, False)
        total += weight * lagged(values, lag)
        count += weight
    return total / count.clip(1e-9), count


def _angles(end_days: Indices) -> Floats:
    """The time of year in radians, from the middle of the northern season."""
    return 2 * np.pi * (end_days - 3 - _NORTHERN_PEAK) / 7 / YEAR


def _yearly_share(growth: Floats, angles: Floats) -> np.ndarray:
    """The yearly Fourier component of the log level, over all its change. The angle is that of the peak."""
    smooth = moving_sum(growth, 4) / 4
    # That mean is centred a week and a half back.
    component = discounted_sum(1j * smooth * np.exp(1j * (angles - 1.5 * 2 * np.pi / YEAR)), _MEMORY)
    return component / (discounted_sum(np.abs(smooth), _MEMORY) + 1)


def _usual_growth(growth: Floats, known: Mask, pooled: Floats) -> dict[str, Floats]:
    """What earlier years did next: each place's slow changes, and the quick ones that the places share."""
    found = {}
    for ahead, weeks in (0, 4), (4, 4), (8, 4), (16, 8):
        usual, years = earlier_years(moving_sum(growth, weeks), moving_sum(known.astype(float), weeks) == weeks, ahead)
        found[f"usual growth to {ahead}"] = usual * years / (years + 0.5)
    found["years"] = years
    # Holidays make a kink in the same week of each year.
    kink = lagged(pooled, 2) - moving_sum(pooled, 5) / 5
    for ahead in range(-1, 5):
        usual, years = earlier_years(kink, known.sum(axis=0) > 0, ahead + 2)
        found[f"usual kink {ahead:+}"] = usual * years / (years + 0.5)
    recent, usual = moving_sum(growth, 4), found["usual growth to 0"]
    products, squares, usual_squares = (
        discounted_mean(one, known & (usual != 0), 0.985, 0) for one in (recent * usual, recent**2, usual**2)
    )
    return found | {"repetition": products / np.sqrt((squares + 0.01) * (usual_squares + 0.01))}
