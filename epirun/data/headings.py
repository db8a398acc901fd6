"""What the name of a column says of its contents, in the languages of surveillance files."""

import re
from dataclasses import dataclass

from epirun.data.spelling import skeleton


@dataclass(frozen=True)
class HeadingTerm:
    """A pattern to find anywhere in a heading, and one too short for that, which must be a word of its own."""

    anywhere: str
    word: str

    def is_in(self, heading: str) -> bool:
        """Whether the term occurs in a heading, whatever its case, accents and punctuation."""
        words = map(skeleton, re.split(r"[\W_\d]+|(?<=[a-z])(?=[A-Z])", heading))
        return bool(re.search(self.anywhere, skeleton(heading)) or any(re.fullmatch(self.word, w) for w in words))

    def is_all_of(self, heading: str) -> bool:
        """Whether a heading is the term and nothing else."""
        return bool(re.fullmatch(f"{self.anywhere}|{self.word}", skeleton(heading)))


YEAR = HeadingTerm(
    "year$|jahr$|annee$|^(yr|ano|anio|anno|jaar|ar)epi.*|年$",
    "year|yr|ano|anio|anno|jaar|ar|rok|yıl|yil|vuosi|год|tahun",
)
QUARTER = HeadingTerm("quarter|quartal|trimestre|kwartaal|kvartal|kwartał", "q|qtr")
MONTH = HeadingTerm(
    "month(?!s)|monat(?!e)|maand(?!en)|miesiac|kuukausi|месяц|月",
    "mon|mth|mo|mm|mois|mes|mese|manad|maned|mesic|ay|honap|luna|bulan",
)
WEEK = HeadingTerm(
    "week|woche|semaine|semana|settimana|vecka|tydzien|tyden|hafta|viikko|недел|[週周]",
    "k?w|wk|ww|ew|epiwk|se|uge|uke|sem",
)
DAY = HeadingTerm("日", "days?|doy|tag|jour|dia|giorno|dag|dzien|den|gun|день")
TIME = HeadingTerm("date|datum|fecha", "t|time|timestamp|data|(day|tag|jour|dia|giorno|dag)s?(number|no|index)?")
START = HeadingTerm("start|begin|commenc|weekof|inicio|debut|inizio|anfang", "from")

# Plurals, since "death_week" is the week of a death.
COUNT = HeadingTerm(
    "cases|deaths|admissions|tests|doses|casos|obitos|falle|anzahl|inciden|inzidenz", "per|pro|por|par|new|total|count"
)
CUMULATIVE = HeadingTerm("[ck]umul|acumul|todate|runningtotal|累", "cum|acum|kum")
# Weaker, since a total may also be one over ages or places.
TOTAL = HeadingTerm("total[ei]?|(ins)?gesamt|totaal", "tot|sum|summe")
NEW = HeadingTerm(
    "nouveau|nuevo|inciden|daily|weekly|monthly|^new|^neu[ei]|新", "new|neu|nue|nov[oa]s|nuov[ie]|nieuwe?|nowe"
)
LEVEL = HeadingTerm(
    "intensiv|occupan|prevalen|inhospital|hospitali[sz]ed|ospedalizzati|ricoverati|isolament|convalescent|current"
    "|ventilat|percent|positivity|reproduc|reprodukt|rwert|totalepositivi",
    "beds?|icu|uci|uti|active|activos|ativos|aktive?|patients|pct|share|rt",
)
