"""Text files. Every expected value is written out here."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from econblocks.core.errors import ArgumentError, EconblocksWarning, FileError
from econblocks.estimation.data.reader import read_data
from econblocks.estimation.data.time_axis import following_dates

CLEAN = "date,GDP,r\n1985Q3,1234.5,-0.25\n1985Q4,1240,\n1986Q1,1251.125,8\n"
BODY = CLEAN.split("\n", 1)[1]
QUARTERS = "1985-07-01 1985-10-01 1986-01-01"
MONTHS = "1985-11-01 1985-12-01 1986-01-01"
YEARS = "1985-01-01 1986-01-01 1987-01-01"
FRED_TEXT = """Title:               Real Gross Domestic Product
Date Range:          1985-07-01 to 1986-01-01
Last Updated:        2019-03-28 7:51 AM CDT
Notes:               Real gross domestic product is the inflation adjusted value of goods

DATE          GDP   r
1985-07-01  1234.5  -0.25
1985-10-01  1240    .
1986-01-01  1251.125  8
"""


def days(text):
    return np.array(text.split(), dtype="datetime64[ns]")


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        (tmp_path / "data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(tmp_path / "data.csv", **options)

    return reader


def assert_clean(data):
    assert list(data) == ["GDP", "r"] and data.attrs == {"frequency": "quarterly"}
    assert_array_equal(data.time, days(QUARTERS))
    assert_array_equal(data.GDP, [1234.5, 1240, 1251.125])
    assert_array_equal(data.r, [-0.25, np.nan, 8])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n", "\n,,\n")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        *(CLEAN.replace(",", separator).replace(".", ",") for separator in ";\t"),
        *(CLEAN.replace("1240,", f"1240,{mark}") for mark in ("NA", ".", "#N/A", "NaN", " ")),
        *(f"{title}\n{CLEAN}" for title in ("US data", "US data, quarterly, SA, real", "Updated,2024-01-05\n", "2024")),
        *(f"{CLEAN}{note}\n" for note in ("Source: BEA, 2024", "\nSeasonally adjusted", "# end")),
        CLEAN.replace("1240,", "1240,NA").replace(",", "   "),
        CLEAN.replace("1234.5", '"1,234.5"').replace("1240", '"1,240"').replace("-0", "\u22120"),
        CLEAN.replace("date", ""),
        CLEAN.replace("1985Q4", "date,GDP,r\n1985Q4"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "date;GDP;r\n1985Q3;1.234,5;-0,25\n1985Q4;1.240;\n1986Q1;1\u00a0251,125;8\n",
        "date,GDP,r\n,bn,percent\n" + BODY,
        "sasdate,GDP,r\nfactors,1,0\ntransform,5,2\n" + BODY,
        "date,GDP,r\n" + "\n".join(reversed(BODY.split())),
        ",date,GDP,r\n" + "".join(f"{at},{line}\n" for at, line in enumerate(BODY.split())),
        "date,GDP,r\n" + "".join(f"{at},{line}\n" for at, line in enumerate(BODY.split(), 1)),
        "Year,Quarter,GDP,r\n1985,3,1234.5,-0.25\n,4,1240,\n1986,1,1251.125,8\n",
        "series,1985Q3,1985Q4,1986Q1\nGDP,1234.5,1240,1251.125\nr,-0.25,,8\n",
        FRED_TEXT,
    ],
)
def test_a_table_reads_alike_however_it_is_saved(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    ("labels", "expected", "frequency"),
    [
        *(
            (labels, QUARTERS, "quarterly")
            for labels in (
                "1985:3|1985:4|1986:1",
                "1985:03|1985:04|1986:01",
                "Q3 1985|Q4 1985|Q1 1986",
                "1985-q3|1985-q4|1986-q1",
                "3Q85|4Q85|1Q86",
                "1985 III|1985 IV|1986 I",
                "1985.3|1985.4|1986.1",
                "1985.5|1985.75|1986",
                "19853|19854|19861",
                "1985-09-30|1985-12-31|1986-03-31",
                "1985-07-01 00:00:00|1985-10-01 00:00:00|1986-01-01 00:00:00",
                "7/1/1985|10/1/1985|1/1/1986",
                "01.07.1985|01.10.1985|01.01.1986",
                "Sep-85|Dec-85|Mar-86",
                "01jul1985|01oct1985|01jan1986",
                "19850701|19851001|19860101",
                "31229|31321|31413",
            )
        ),
        *(
            (labels, MONTHS, "monthly")
            for labels in (
                "1985M11|1985M12|1986M1",
                "1985-11|1985-12|1986-01",
                "1985:11|1985:12|1986:1",
                "1985.11|1985.12|1986.01",
                "198511|198512|198601",
                "November 1985|December 1985|January 1986",
            )
        ),
        ("1985|1986|1987", YEARS, "annual"),
        ("31/12/1985|31/12/1986|31/12/1987", YEARS, "annual"),
        ("2024-01-04|2024-01-05|2024-01-08", "2024-01-04 2024-01-05 2024-01-08", "weekdays"),
    ],
)
def test_dates(read, labels, expected, frequency):
    data = read("date,y\n" + "".join(f"{label},{at}.5\n" for at, label in enumerate(labels.split("|"))))
    assert_array_equal(data.time, days(expected))
    assert data.attrs["frequency"] == frequency and list(data.y) == [0.5, 1.5, 2.5]


@pytest.mark.parametrize(
    "content",
    [
        "y\n1.5\n2.5\n",
        "y\n1,5\n2,5\n",
        "Title\ny\n1.5\n2.5\n",
        ",y\n1Y,1.5\n2Y,2.5\n",
        "period,y\n1,1.5\n2,2.5\n",
        "y,q\n1.5,1\n2.5,2",
    ],
)
def test_without_dates_the_periods_are_numbered(read, content):
    data = read(content)
    assert list(data.time) == [0, 1] and list(data.y) == [1.5, 2.5] and not data.attrs


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1986Q1", "1986Q3"), r"row 4, column 1 \(date\): there is a gap of 2 periods .*row 3"),
        (CLEAN.replace("1986Q1", "1985Q3"), r"row 4, column 1 .* repeats .*row 2"),
        (CLEAN.replace("1986Q1", "1985Q5"), "row 4, column 1 .* not a date"),
        (CLEAN.replace("1986Q1", ""), "row 4, column 1 .* date is missing"),
        (CLEAN.replace("1240", "12x"), r"row 3, column 2 \(GDP\): '12x' is not a number"),
        (CLEAN.replace("1240", "1e999"), "row 3, column 2 .* infinite"),
        (CLEAN.replace("1240", "5%"), "row 3, column 2 .* percent"),
        (CLEAN.replace("1240", '"12,5"'), "row 3, column 2 .* decimal comma, but row 2"),
        (CLEAN.replace("-0.25", "-0,25"), "row 2, column 4: .* no name"),
        (CLEAN.replace("1234.5", '"1234.5'), "row 2: a quotation mark"),
        (CLEAN.replace(",r", ",gdp"), "column 2 .* column 3 .* differ only in case"),
        (CLEAN.replace(",", " "), "row 3: it has 2 cells"),
        (CLEAN + "Total,3,4\n", "row 5, column 1 .*'Total' is not a date"),
        (CLEAN + "\ndate,a,b,c\n1986Q2,1,2,3\n", "row 6"),
        (BODY, "no row of names"),
        ("a,b\nc,d\n1,2\n", "row 1 or in row 2"),
        ("a,b\n1,2\n,\n3,4\n", "row 3: with no dates, an empty row"),
        ("a,b\n1,2\n*,3\n#DIV/0!,4\n", r"row 3, column 1 .*'\*'"),
        ("a\n1\n\n3\n", "row 3: with no dates, an empty row"),
        ("a\n1\n2\n3x\n", "row 4, column 1"),
        ("a;b\n1,234;2\n", "row 2, column 1 .* may be 1234 or 1.234"),
        ("date,a\n1985:1,1\n1985:2,2\n", "quarter or a month"),
        ("date,a\n01/02/1985,1\n01/03/1985,2\n", "row 2, column 1 .* day_first"),
        ("date,a\n1500Q1,1\n1500Q2,2\n", "outside the years"),
        ("date,a\n1985-01-01,1\n1985-06-01,2\n", "5 months apart"),
        ("date,ВВП\n1985,1\n".encode("cp1251"), "column 2 .* encoding"),
        ("", "empty"),
        ("date,a\n", "no numbers"),
        ("<!DOCTYPE html><html>", "HTML"),
        (bytes(range(256)), "neither text"),
        pytest.param("a\n" + "1\n" * 1_000_001, "limit of 1,000,000 cells", id="too long"),
    ],
)
def test_a_refusal_names_the_cause_and_the_place(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


def test_options_settle_what_is_open(read):
    assert read("a;b\n1,234;2\n", decimal=",").a == 1.234
    assert read("a;b\n1,234;2\n", decimal=".").a == 1234
    assert read("date,a\n01/02/1985,1\n01/03/1985,2\n", day_first=True).attrs["frequency"] == "monthly"
    assert list(read("a,b\nc,d\n1,2\n", header=2)) == ["c", "d"]
    assert list(read("date,ВВП\n1985,1\n".encode("cp1251"), encoding="cp1251")) == ["ВВП"]
    assert list(read(CLEAN.replace("1240", "x"), columns="R")) == ["r"]
    assert list(read(CLEAN.replace("1986", "1999"), dates=False).time) == [0, 1, 2]
    assert_array_equal(read("when,a\n1985,1\n1986,2\n1987,3\n", dates="When").time, days(YEARS))
    assert_array_equal(read("a\n1\n-999.0\n-\n", missing=[-999, "-"]).a, [1, np.nan, np.nan])


@pytest.mark.parametrize(
    "options", [{"decimal": ";"}, {"header": 0}, {"dates": True}, {"encoding": "nope"}, {"columns": 3}, {"sheet": 1.5}]
)
def test_bad_options(read, options):
    with pytest.raises(ArgumentError):
        read(CLEAN, **options)


def test_names_may_look_like_dates_or_have_accents(read):
    assert list(read("s500,dec10,dépenses\n1,2,3\n".encode("cp1252"))) == ["s500", "dec10", "dépenses"]


def test_remarks_are_left_out_with_a_warning_and_an_empty_series_is_kept(read):
    with pytest.warns(EconblocksWarning, match=r"column 4 \(remarks\)"):
        assert_clean(read(CLEAN.replace(",r", ",r,remarks").replace("-0.25", "-0.25,revised")))
    assert np.isnan(read(CLEAN.replace(",r", ",r,empty")).empty).all()


PIECES = [*',;\t \n\n\n"-.:#/', "date", "year", "q", "a", "1985", "1986", "Q1", "1", "0", "13", "NA", "1e9", "sep="]


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.sampled_from(["", "date,a\n", "year;q;a\n", CLEAN]), st.lists(st.sampled_from(PIECES), max_size=25))
@pytest.mark.filterwarnings("ignore::econblocks.EconblocksWarning")
def test_any_text_is_read_or_refused(tmp_path_factory, start, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(start + "".join(pieces))
    try:
        data = read_data(path)
    except FileError:
        return
    assert read_data(data).identical(data)


def test_following_dates():
    assert_array_equal(following_dates(days(QUARTERS), 2), days("1986-04-01 1986-07-01"))
    assert_array_equal(following_dates(days(MONTHS), 2), days("1986-02-01 1986-03-01"))
    assert_array_equal(following_dates(days(YEARS), 1), days("1988-01-01"))
    assert_array_equal(following_dates(days("2024-01-05 2024-01-12"), 1), days("2024-01-19"))
    assert_array_equal(following_dates(np.arange(3), 2), [3, 4])
    with pytest.raises(ArgumentError, match="past 2261"):
        following_dates(days(YEARS), 300)
