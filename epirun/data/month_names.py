"""The names of the months."""

from functools import lru_cache

from epirun.data.spelling import skeleton

# Without accents. English, German, French, Spanish, Portuguese, Italian and Dutch.
WESTERN = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
# Polish, Czech and Russian, each also in the genitive; then Turkish, Scandinavian and Indonesian.
OTHERS = (
    "styczen stycznia leden ledna январь января ocak",
    "luty lutego unor unora февраль февраля subat",
    "marzec marca brezen brezna март марта mart marts maret",
    "kwiecien kwietnia duben dubna апрель апреля nisan",
    "maj maja kveten kvetna маи мая mayıs mayis",
    "czerwiec czerwca cerven cervna июнь июня haziran",
    "lipiec lipca cervenec cervence июль июля temmuz",
    "sierpien sierpnia srpen srpna август августа agustos augusti agustus",
    "wrzesien wrzesnia zari сентябрь сентября eylul",
    "pazdziernik pazdziernika rijen rijna октябрь октября ekim",
    "listopad listopada listopadu ноябрь ноября kasım kasim",
    "grudzien grudnia prosinec prosince декабрь декабря aralık aralik desember",
)


@lru_cache(maxsize=512)
def month_number(word: str, is_western: bool = False) -> int | None:
    """The month that a name, or its first three letters or more, can only mean."""
    if len(start := skeleton(word)) < 3:
        return None
    for months in (WESTERN,) if is_western else (WESTERN, OTHERS):
        for pattern in (f" {start} ", f" {start}"):
            if len(found := [number for number, names in enumerate(months, 1) if pattern in f" {names} "]) == 1:
                return found[0]
    return None


def named_month(words: list[str]) -> int | None:
    """The month among some words, which may include a weekday."""
    for is_western in (True, False):
        # The last wins, since the Tuesday of "mar. 7 avr. 2020" looks like March.
        if months := [month for word in words if (month := month_number(word, is_western))]:
            return months[-1]
    return None
