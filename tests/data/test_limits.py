"""Files that would take too much memory are refused. Most limits are lowered here, to keep the files small."""

import bz2
import datetime
import gzip
import lzma

import polars as pl
import pytest
from made_files import parquet, xlsx_of_xml, zipped

from epirun.data import files, limits
from epirun.errors import InputError

REPEATED = "date,cases\n" + "2020-01-01,1\n" * 100_000
WEEK = "date,cases\n" + "".join(f"2021-01-0{day},{day % 3}\n" for day in range(1, 8))
PACKINGS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zip": lambda text: zipped({"a.csv": text}),
    "zip in gzip": lambda text: gzip.compress(zipped({"a.csv": text})),
    "parquet": lambda text: parquet(pl.read_csv(text.encode())),
}


@pytest.mark.parametrize("name", PACKINGS)
def test_expansion(read, monkeypatch, name):
    content = PACKINGS[name](REPEATED)
    assert read(content, combine="sum").series.values.tolist() == [100_000]
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED", limits.MEGABYTE)
    with pytest.raises(InputError, match="csv: This file expands to more than 1 MB"):
        read(content, combine="sum")


def test_expansion_of_a_workbook_and_of_repeated_text(read, monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED", limits.MEGABYTE)
    for content in (xlsx_of_xml(data=" " * 2_000_000), parquet({"note": ["x" * 10_000] * 1000})):
        with pytest.raises(InputError, match=r"expands to more than \d MB"):
            read(content)


def test_gigabytes_are_refused_at_the_real_limit(read):
    member = gzip.compress(b"2020-01-01,1\n" * 1_000_000)
    with pytest.raises(InputError, match=r"expands to more than \d+ MB"):
        read(member * 200)
    with pytest.raises(InputError, match="csv:1: A line is over the limit of 16 MB"):
        read(gzip.compress(bytes(20_000_000)))


@pytest.mark.parametrize("name", ["gzip", "bzip2", "xz", "zip"])
def test_a_file_too_large_to_keep_at_first_is_read_whole(saved, monkeypatch, name):
    monkeypatch.setattr(files, "BLOCK", 1000)
    monkeypatch.setattr(files, "KEPT_AT_ONCE", 2500)
    assert files.unpack(saved(PACKINGS[name](REPEATED)), [])[0] == REPEATED.encode()


@pytest.mark.parametrize(
    ("limit", "what"), [("MOST_ROWS", "rows"), ("MOST_COLUMNS", "columns"), ("MOST_CELLS", "cells")]
)
@pytest.mark.parametrize("name", ["gzip", "parquet"])
def test_shape(read, monkeypatch, limit, what, name):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match=f"more than the limit of 1 {what}"):
        read(PACKINGS[name](WEEK))


@pytest.mark.parametrize("start", ["", 'a 5" screen'])
def test_one_very_wide_row_is_named(read, start):
    with pytest.raises(InputError, match="csv:100002: This row has 5,001 fields"):
        read(REPEATED + start + "," * 5000 + "\n")


@pytest.mark.parametrize("kind", ["new", "cumulative", "level", "linelist"])
@pytest.mark.parametrize("date", ["9999-12-31", "0001-01-01"])
def test_a_far_date_is_named(read, kind, date):
    with pytest.raises(InputError, match=f"csv:9: The date '{date}' makes the series"):
        read(f"{WEEK}{date},4\n", kind=kind)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,n\n1,5\n2,6\n99999999,1\n", "csv:4: The date '99999999'"),
        ("t,n\n1,5\n2,6\n1e300,1\n", "csv:4: '1e300'"),
        ("date,n\n2021-01-01,1\n9999-12-31,1\n", "csv:3: The date '9999-12-31'"),
        ("date,n\n9999-12-30,1\n9999-12-31,1\n", "outside the years 1000 to 2999"),
        ("month,n\n2021-01,1\n2021-02,1\n9999-12,1\n", "csv:4: .*'9999-12'"),
        ("place,2021-01-01,2021-01-02,9999-12-31\nhere,1,2,3\n", "csv:1: The date '9999-12-31'"),
    ],
)
def test_other_far_times(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_period_may_leave_a_far_date_out_but_not_be_too_long(read):
    assert len(read(WEEK + "9999-12-31,4\n", kind="linelist", last=datetime.date(2022, 1, 1)).series.days) == 7
    with pytest.raises(InputError, match="over the limit of 200,000 days"):
        read(WEEK, missing="zero", last=datetime.date(9999, 12, 31))
