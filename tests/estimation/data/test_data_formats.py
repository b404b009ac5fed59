"""Workbooks, MATLAB and netCDF files, and objects."""

import datetime
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

from econblocks.core.errors import ArgumentError, FileError
from econblocks.estimation.data.reader import read_data

SERIES = {"Y": [1.5, 2.0, 3.0], "r": [0.25, np.nan, -1.0]}
DAYS = np.array(["1985-07-01", "1985-10-01", "1986-01-01"], dtype="datetime64[ns]")
LABELS = ["1985Q3", "1985Q4", "1986Q1"]
COUNTED = xr.Dataset({name: ("time", values) for name, values in SERIES.items()}, {"time": [0, 1, 2]})
DATED = COUNTED.assign_coords(time=DAYS).assign_attrs(frequency="quarterly")
ROWS = [
    ["observation_date", "Y", "r"],
    [datetime.date(1985, 7, 1), 1.5, "0,25"],
    [datetime.date(1985, 10, 1), 2, "#N/A"],
    [datetime.date(1986, 1, 1), 3, -1],
]


def workbook(path, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path / "data.xlsx")
    return path / "data.xlsx"


def test_the_sheet_with_numbers_is_read(tmp_path):
    notes = [["FRED Graph Observations"], ["Y", "Output", datetime.date(2024, 1, 1)]]
    assert read_data(workbook(tmp_path, README=notes, Quarterly=[["Title"], [], *ROWS])).identical(DATED)


def test_two_sheets_of_numbers_need_a_choice(tmp_path):
    path = workbook(tmp_path, US=ROWS, UK=[["x"], [1], [2]])
    with pytest.raises(FileError, match=r"'US', 'UK' .* sheet="):
        read_data(path)
    with pytest.raises(FileError, match="no sheet 'Italy'"):
        read_data(path, sheet="Italy")
    assert read_data(path, sheet="us").identical(DATED) and list(read_data(path, sheet=1)) == ["x"]


@pytest.mark.parametrize(("cell", "message"), [("=B2*2", "no saved value"), ("#DIV/0!", "not a number")])
def test_a_failed_formula_is_no_missing_value(tmp_path, cell, message):
    with pytest.raises(FileError, match=f"sheet 'US', row 5, column 3 .*{message}"):
        read_data(workbook(tmp_path, US=[*ROWS, [datetime.date(1986, 4, 1), 1, cell]]))


def test_a_missing_package_names_the_extra(tmp_path, monkeypatch):
    path = workbook(tmp_path, US=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(FileError, match=r'pip install "econblocks\[data\]"'):
        read_data(path)


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"CDF\x01", b"\x89HDF", b"MATLAB 5.0 MAT-file"])
def test_damaged_files(tmp_path, start):
    (tmp_path / "data").write_bytes(start + b"damaged" * 40)
    with pytest.raises(FileError):
        read_data(tmp_path / "data")


def test_mat_files(tmp_path):
    path = tmp_path / "data.mat"
    for content, expected in (
        (SERIES, COUNTED),
        ({"data": SERIES}, COUNTED),
        ({**SERIES, "dates": np.array(LABELS, dtype=object)}, DATED),
        ({**SERIES, "time": [1985.5, 1985.75, 1986]}, DATED),
    ):
        savemat(path, content)
        assert read_data(path).identical(expected)
    savemat(path, {**SERIES, "table": np.eye(3)})
    with pytest.raises(FileError, match="table is a 3 by 3 array"):
        read_data(path)
    assert read_data(path, columns=["y", "r"]).identical(COUNTED)


@pytest.mark.parametrize(
    "text",
    [
        "% data\nY = [1.5\n2 % second\n3];\nr = [.25, NaN, ... more\n -1e0]';",
        "data = [1.5 .25; 2 NaN; 3 -1];\nY = data(:,1);\nr = data(:, 2);\n",
    ],
)
def test_m_files(tmp_path, text):
    (tmp_path / "data.m").write_text(text)
    assert read_data(tmp_path / "data.m").identical(COUNTED)


def test_a_saved_dseries_keeps_its_dates(tmp_path):
    head = "FREQ__ = 4;\nINIT__ = '1985Q3';\nNAMES__ = {'Y'; 'r'};\n"
    (tmp_path / "data.m").write_text(head + "Y = [1.5; 2; 3];\nr = [0.25; NaN; -1];\n")
    assert read_data(tmp_path / "data.m").identical(DATED)


@pytest.mark.parametrize("line", ["y = log(y);", "x = [1 - 2];", "x = [1 2]/100;", "y = [3 4];", "x = y(:, 9);"])
def test_m_files_are_never_run(tmp_path, line):
    (tmp_path / "data.m").write_text(f"y = [1 2];\n{line}\n")
    with pytest.raises(FileError, match="line 2"):
        read_data(tmp_path / "data.m")


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_files(tmp_path, engine):
    pytest.importorskip(engine)
    for written, expected in ((DATED, DATED), (COUNTED.to_dataarray("variable"), COUNTED)):
        written.to_netcdf(tmp_path / "data.nc", engine=engine)
        assert read_data(tmp_path / "data.nc").identical(expected)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (DATED, DATED),
        (DATED.isel(time=[2, 0, 1]).rename(time="date"), DATED),
        (DATED.to_dataarray("variable").T, DATED),
        (DATED.to_dataarray("variable").sel(variable="r"), DATED[["r"]]),
        (COUNTED.assign_coords(time=[1900, 1901, 1902]).assign_attrs(burn_in=0), COUNTED),
        (SERIES, COUNTED),
        ({**SERIES, "quarter": LABELS}, DATED),
        ({name: pd.Series(values, DAYS) for name, values in SERIES.items()}, DATED),
        (pd.DataFrame(SERIES), COUNTED),
        (pd.DataFrame(SERIES).convert_dtypes(), COUNTED),
        (pd.DataFrame(SERIES, LABELS), DATED),
        (pd.DataFrame(SERIES, pd.PeriodIndex(LABELS, freq="Q")), DATED),
        (pd.DataFrame(SERIES, pd.DatetimeIndex(DAYS, tz="Asia/Tokyo")), DATED),
        (pd.DataFrame({**SERIES, "when": DAYS}, [7, 3, 9]), DATED),
        (pd.DataFrame({**SERIES, "year": [1985, 1985, 1986], "q": [3, 4, 1]}).set_index(["year", "q"]), DATED),
    ],
)
def test_objects(source, expected):
    data = read_data(source)
    assert data.identical(expected) and data.r.dtype == np.float64


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.eye(2), "not as ndarray"),
        ({}, "no series"),
        ({"a": []}, "no periods"),
        ({"a": [1, 2], "b": [1]}, "b has 1 values, and a has 2"),
        ({"a": [1j]}, "not a real number"),
        ({"a": [[1], [1, 2]]}, "not an array"),
        ({"a": pd.Series([1, 2], DAYS[:2]), "b": pd.Series([1, 2], DAYS[1:])}, "other dates"),
        (pd.DataFrame(SERIES).dropna(), "gap of 1 period"),
        (DATED.assign(scale=1.0), "scale is over"),
        (DATED.expand_dims(country=2), "not over time alone"),
    ],
)
def test_bad_objects(source, message):
    with pytest.raises(ArgumentError, match=message):
        read_data(source)
