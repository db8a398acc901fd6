"""How often the check for an incomplete end misses one, and how often it raises a false alarm."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from measure import public_data, seconds, show

from epirun.observation.completeness import incomplete_end
from epirun.observation.delays import serial_interval_weights
from epirun.observation.renewal import total_infectiousness
from epirun.observation.weekdays import weekday_of

# The strata and countries that the check was tuned on. Of FluSight's locations, those with an even code.
TUNING = {"DE", "age05-14", "DE-SN"}, {"AT", "BE", "BG", "CZ", "EE", "HR", "NO", "SE"}
SERIAL_INTERVAL = serial_interval_weights(5, 2)
WEEKDAY_EFFECTS = np.array([0.8, 1.2, 1.25, 1.2, 1.15, 0.8, 0.6])
# The share of each of the last days that is reported.
TAILS = {
    "0.9, 0.7, 0.4, 0.1": [0.9, 0.7, 0.4, 0.1],
    "0.8, 0.6, 0.3": [0.8, 0.6, 0.3],
    "0.2": [0.2],
    "0.9, 0.8, 0.6, 0.3, 0.1, 0.02, 0": [0.9, 0.8, 0.6, 0.3, 0.1, 0.02, 0],
    "0, 0, 0": [0, 0, 0],
}


@dataclass
class End:
    """A series as it stood on some day, and the same days once complete."""

    then: np.ndarray
    final: np.ndarray
    span: int = 1
    tuning: bool = True
    weekend: bool = False
    steep: bool = False

    def revision(self):
        """What was later added to the last week, and that as a share of it."""
        then, final = (np.nansum(counts[-7 // self.span :]) for counts in (self.then, self.final))
        return final - then, (final - then) / max(then, 1)

    def error_of_r(self, left_out=0):
        """R in the last week before the days left out, less the same from the complete counts."""
        kept = len(self.then) - left_out
        return r_of(self.then[:kept]) - r_of(self.final[:kept])


def r_of(counts):
    """Cori's posterior mean for the last 7 days."""
    return (1 + counts[-7:].sum()) / (0.2 + total_infectiousness(counts, SERIAL_INTERVAL)[-7:].sum())


def end_of(then, final, stop, last_day, span, tuning):
    """The end at `stop` in the final counts. A real steep fall is of 30% in a week, and lasts through the next."""
    week = 7 // span
    before, last, after = (np.nansum(final[stop + n * week : stop + (n + 1) * week]) for n in (-2, -1, 0))
    steep = before >= 20 and max(last, after) <= 0.7 * before and stop + week <= len(final)
    weekend = span == 1 and weekday_of(last_day) in (5, 6, 0)
    return End(then, final[stop - len(then) : stop], span, tuning, weekend, steep)


def read(path, **options):
    table = pl.read_csv(path, infer_schema_length=None, null_values="NA", **options)
    return table.with_columns(pl.col("date").str.to_date().cast(pl.Int64)).sort("date")


def german_days(data):
    """Each stratum as it stood on each day, and the same days once complete."""
    replayed, complete = [], []
    for (stratum,), rows in read(data / "nowcast/nowcast_triangle.csv.gz").group_by("stratum", maintain_order=True):
        totals = rows.drop("stratum", "date").to_numpy().cumsum(axis=1).astype(float)
        for stop in range(42, len(rows) + 1):
            dates = np.arange(stop)
            then = totals[dates, np.minimum(stop - 1 - dates, totals.shape[1] - 1)]
            for ends, counts in ((replayed, then), (complete, totals[:stop, -1])):
                ends.append(end_of(counts, totals[:, -1], stop, rows["date"][stop - 1], 1, stratum in TUNING[0]))
    return replayed, complete


def on_grid(rows, column, first, span):
    """A column on consecutive days or weeks from `first`, with NaN where there is no row."""
    rows = rows.filter(pl.col("date") >= first)
    places = (rows["date"].to_numpy() - first) // span
    values = np.full(places[-1] + 1, np.nan)
    values[places] = rows[column].cast(pl.Float64).to_numpy()
    return values


def snapshots(as_of, truth, column, span, is_tuning):
    """Each snapshot of a hub, beside its final data."""
    as_of, truth = (read(path, schema_overrides={"location": pl.String}) for path in (as_of, truth))
    finals, ends = truth.partition_by("location", as_dict=True), []
    for (location, _), rows in as_of.group_by("location", "as_of", maintain_order=True):
        first, last = rows["date"][0], rows["date"][-1]
        then, final = (on_grid(table, column, first, span) for table in (rows, finals[location,]))
        if len(final) >= len(then):
            ends.append(end_of(then, final, len(then), last, span, is_tuning(location)))
    return ends


def european_days(data):
    """The final European counts cut on every fifth day, since the snapshots nearly all end on a Sunday."""
    ends = []
    for (country,), rows in read(data / "europe_hub/europe_truth.csv.gz").group_by("location", maintain_order=True):
        for column in ("cases", "deaths"):
            first = rows["date"][0]
            final = on_grid(rows, column, first, 1)
            for stop in range(60, len(final), 5):
                ends.append(end_of(final[:stop], final, stop, first + stop - 1, 1, country in TUNING[1]))
    return ends


def real_ends(data):
    """The sets of incomplete ends and of complete ones, by name."""
    replayed, complete = german_days(data)
    europe, hub, flu = data / "europe_hub", data / "forecast_hub", data / "flusight"
    hubs = {"European hub": [], "its 2021 test": []}
    for name in ("cases", "deaths"):
        files = europe / "europe_as_of.csv.gz", europe / "europe_truth.csv.gz"
        hubs["European hub"] += snapshots(*files, name, 1, TUNING[1].__contains__)
        files = hub / f"truth_as_of_{name}.csv", hub / f"truth_{name}.csv"
        hubs["its 2021 test"] += snapshots(*files, "value", 1, TUNING[1].__contains__)
    files = flu / "flu_as_of.csv.gz", flu / "flu_truth.csv.gz"
    hubs["FluSight"] = snapshots(*files, "value", 7, lambda code: code[-1] in "02468")
    biased = [end for end in replayed if abs(end.error_of_r()) > 0.15]
    incomplete = {
        "German admissions": replayed,
        "German, R off by over 0.15": biased,
        "the same, 50 or more a day": [end for end in biased if end.final[-7:].mean() >= 50],
    }
    sound = {"German admissions": complete, "European final counts": european_days(data)}
    for name, ends in hubs.items():
        revised = [(end, *end.revision()) for end in ends]
        incomplete[f"{name}, revised up by 20%"] = [end for end, more, share in revised if more >= 10 and share >= 0.2]
        sound[f"{name}, not revised"] = [end for end, _, share in revised if abs(share) <= 0.05]
    whole_weeks = [end for end in sound["FluSight, not revised"] if end.then[-1] >= 50]
    for days in (2, 3, 4):
        incomplete[f"FluSight, 50 or more, cut to {days} days of 7"] = [
            replace(end, then=np.append(end.then[:-1], round(end.then[-1] * days / 7))) for end in whole_weeks
        ]
    return incomplete, sound


def simulated_ends(seed, count=300):
    """Sets of incomplete ends and of complete ones, at 30 to 3,000 a day, half with weekday effects."""
    random, days = np.random.default_rng(seed), np.arange(-55, 1)

    def ends(log_mean, tail=()):
        for _ in range(count):
            mean = 30 * 100 ** random.random() * np.exp(log_mean())
            mean *= np.resize(np.roll(WEEKDAY_EFFECTS, random.integers(7)), len(days)) ** random.integers(2)
            final = random.poisson(mean * random.lognormal(0, random.choice([0, 0.05, 0.15]), len(days)))
            then = random.binomial(final, np.append(np.ones(len(days) - len(tail)), tail))
            yield End(then.astype(float), final.astype(float))

    def steady():
        return random.uniform(-0.05, 0.1) * days

    def turn(fall):
        since = days + random.integers(1, 21)
        return np.where(since < 0, random.uniform(0, 0.15), -fall) * since

    incomplete = {f"last days at {name}": list(ends(steady, tail)) for name, tail in TAILS.items()}
    sound = {"steady growth or decline": list(ends(steady))}
    for fall in (0.05, 0.1, 0.15, 0.2):
        sound[f"a sudden turn to a growth rate of -{fall} a day"] = list(ends(lambda fall=fall: turn(fall)))
    return incomplete, sound


def show_rate(what, ends, **target):
    if ends:
        flagged = [incomplete_end(end.then, end.span) > 0 for end in ends]
        show(f"{what} ({sum(flagged)} of {len(ends)})", 100 * np.mean(flagged), "%", **target)


def show_part(incomplete, sound):
    for name, ends in incomplete.items():
        show_rate(f"found: {name}", ends)
    for name, ends in sound.items():
        show_rate(f"false alarms: {name}", ends, at_most=3)
        show_rate("    in real steep falls", [end for end in ends if end.steep], at_most=6)
        show_rate("    those that do not end in a zero", [end for end in ends if end.steep and end.then[-1]], at_most=6)
        show_rate("    on Saturday to Monday", [end for end in ends if end.weekend], at_most=6)
    cuts = [(end, cut) for end in incomplete["German admissions"] if (cut := incomplete_end(end.then, 1))]
    show("German ends found: median days left out", np.median([cut for _, cut in cuts]))
    show("    median error of R with them", np.median([end.error_of_r() for end, _ in cuts]))
    show("    and without them", np.median([end.error_of_r(cut) for end, cut in cuts]))


def main():
    incomplete, sound = simulated_ends(seed=1)
    counts = next(iter(incomplete.values()))[0].then
    show("one call", 1e3 * seconds(lambda: incomplete_end(counts, 1), repeats=200), "ms", at_most=1)
    print("  Simulated")
    for name, ends in incomplete.items():
        show_rate(f"found: {name}", ends)
    for name, ends in sound.items():
        show_rate(f"false alarms: {name}", ends, at_most=6)
    if data := public_data():
        sets = real_ends(data)
        for tuning, title in ((True, "Used in tuning"), (False, "Held out")):
            print(f"  {title}")
            show_part(*({name: [e for e in ends if e.tuning == tuning] for name, ends in s.items()} for s in sets))
