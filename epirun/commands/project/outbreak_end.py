"""What a projection from a particle filter says of the outbreak's end."""

from epirun.commands.project.projected import ProjectedVariant
from epirun.results import KeyNumber

CONFIDENT = 0.95


def over_sentences(projection: ProjectedVariant) -> str:
    """How likely it is to be over when the data end, and by when that is nearly sure. Empty without chance."""
    if (shares := projection.over) is None:
        return ""
    now = (
        f"The probability that the outbreak is over by {_day(projection, 0)}, when the data end, "
        f"is {_percentage(shares[0])}."
    )
    if projection.can_return:
        return (
            f"Infection can come back here after dying out, so no date is given for the end. The probability that "
            f"nobody is infected from {_day(projection, 0)}, when the data end, through {_day(projection, -1)} is "
            f"{_percentage(shares[0])}."
        )
    if shares[0] >= CONFIDENT:
        return now
    if shares[-1] >= CONFIDENT:
        return f"{now} It reaches {CONFIDENT:.0%} on {_day(projection, int((shares >= CONFIDENT).argmax()))}."
    return f"{now} By {_day(projection, -1)} it is {_percentage(shares[-1])}."


def over_numbers(projection: ProjectedVariant, variant: str) -> list[KeyNumber]:
    """That probability, for the opening of a report. `variant` is empty unless there are others."""
    if (shares := projection.over) is None:
        return []
    last = _day(projection, -1)
    detail = (
        f"and stays so through {last}, as infection can come back"
        if projection.can_return
        else f"{_percentage(shares[-1])} by {last}"
    )
    detail += f", under {variant}" if variant else ""
    return [
        KeyNumber(f"Probability that the outbreak is over by {_day(projection, 0)}", _percentage(shares[0]), detail)
    ]


def _day(projection: ProjectedVariant, index: int) -> str:
    return projection.series[0].calendar.observation.label(int(projection.over_days[index]))


def _percentage(share: float) -> str:
    """Draws cannot show that anything is certain, and rounding must not make a share look confident."""
    if share < 0.01 or share > 0.99:
        return "under 1%" if share < 0.01 else "over 99%"
    return f"{min(share, CONFIDENT - 0.01) if share < CONFIDENT else share:.0%}"
