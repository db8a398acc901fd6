"""A small file of late reports for several places, saved as a German spreadsheet would, and a fit that drifts."""

from datetime import date, timedelta

GROWING, FALLING = "Bolzano/Bozen", "Zürich"
# The first day's cases, and their growth a day.
PLACES = {GROWING: (100, 1.03), FALLING: (400, 0.97)}
DAYS, SHARES = 42, (0.2, 0.3, 0.3, 0.2)


def cases(place, first, end):
    """The true count from day `first` until day `end`, if nothing changes."""
    level, growth = PLACES[place]
    return sum(level * growth**day for day in range(first, end))


def written(day):
    return f"{date(2024, 1, 1) + timedelta(day):%d.%m.%Y}"


def late_scenario(folder, places=PLACES, more_rows=(), **keys):
    rows = [
        f"{place};{written(day)};{written(day + delay)};{round(share * cases(place, day, day + 1))},0"
        for place in places
        for day in range(DAYS)
        for delay, share in enumerate(SHARES[: DAYS - day])
    ]
    lines = ["Fälle nach Meldedatum;;;", "", "Ort;Beginn;Meldung;Fälle", *rows, *more_rows]
    (folder / "late.csv").write_text("\n".join(lines) + "\n", encoding="cp1252")
    series = {"file": str(folder / "late.csv"), "column": "Fälle", "kind": "new", "date": "Beginn"}
    walk = {"min": 0.1, "max": 5, "random_walk": {"every": 14, "sd": 0.05}}
    return {
        "for_each": "Ort",
        "model": "seir",
        "population": 1e7,
        "start": "2024-01-01",
        "days": DAYS,
        "initial": {"E": 200, "I": 200},
        "parameters": {"T_inc": 2, "T_inf": 3, "Rt": 1},
        "data": {"cases": series | {"reported": "Meldung"}},
        "fit": {
            "observe": {"cases": {"output": "cases", "noise": "poisson"}},
            "estimate": {"Rt": walk, "initial.E": {"min": 1, "max": 1e4}, "initial.I": {"min": 1, "max": 1e4}},
            "posterior": {"draws": 200},
        },
        "project": {"weeks": 2},
    } | keys
