import csv
import datetime
import io
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import netcdf_file

import econblocks
from econblocks import ArgumentError, FileError, blocks, compare, economies, solvers
from econblocks.analysis import load, save
from econblocks.analysis.storage import csv_format
from support import REFERENCE, solve

both_formats = pytest.mark.parametrize("ending", [".nc", ".csv"])
TEXTS = ["", " a ", "=1+1", "-x", "@A1", "'", "'\"q", '"', "a,b", "a;=1", "x\r\ny", "\t+1", "π €", "NaN", "007", "# c"]
QUARTERS = pd.period_range("1999Q3", periods=3, freq="Q")
ATTRS = {
    "seed": 2**63 - 1,
    "band": (6, np.inf),
    "nested": {"a": [1, None, True], 2: {"float": "x"}},
    "weights": np.array([[1.5, 2]], "float32"),
    "count": np.int16(3),
    "from": QUARTERS[0],
    "on": datetime.date(2001, 2, 3),
    "units": "days since 2000-01-01",
    "scale_factor": 3,
    "π/2": "é;=1\n" + "long " * 2000,
}


def along(values, **labels):
    return xr.DataArray(values, labels or None, list(labels) or ["x"])


CASES = {
    "floats": along([0.1 + 0.2, 5e-324, 1.7976931348623157e308, np.nan, np.inf, -np.inf, -0.0, 9.969209968386869e36]),
    **{kind: along(np.array([1 / 3, np.nan], kind)) for kind in ("float16", "float32", "complex64")},
    **{
        k: along(np.array([np.iinfo(k).min, np.iinfo(k).max], k)) for k in ("int8", "uint8", "int32", "int64", "uint64")
    },
    "complex": along([complex(-0.1, np.inf), -1j]),
    "booleans": along([True, False], flag=[False, True]),
    "texts": along(TEXTS, label=TEXTS),
    "blank texts": along(["", ""], label=["", ""]),
    "objects": along(np.array(["a", np.nan, None, 1], object), label=np.array(list("abcd"), object)),
    "quarters": along([1.0, 2, 3], time=QUARTERS),
    "one quarter": along([1.0, 2, 3], time=QUARTERS)[1],
    "fiscal quarters": along([1.0, 2], time=pd.period_range("1999Q3", periods=2, freq="Q-MAR")),
    "months": along([1.0, 2], time=pd.period_range("1999-12", periods=2, freq="M")),
    "early quarters": along([1.0, 2], time=pd.period_range(pd.Period(year=1, quarter=1, freq="Q"), periods=2)),
    "weeks": along([1.0, 2], time=pd.period_range("1999-12-01", periods=2, freq="W")),
    "dates": along([1.0, 2], time=pd.date_range("1960-01-01", periods=2, freq="QS")),
    "instants": along(np.array(["2001-02-03T04:05:06.123456789", "NaT"], "M8[ns]")),
    "durations": along(np.array([-5, "NaT"], "m8[s]")),
    "scalar": xr.DataArray(np.nan),
    "empty": xr.DataArray(np.zeros((0, 2)), {"shock": np.array([], str), "variable": ["a", "b"]}),
    "nothing": xr.Dataset(),
    "attributes": along([1.0]).assign_attrs(ATTRS),
    "own coordinate": along([1.0, 2], x=[3, 3])["x"],
    "odd names": xr.Dataset(
        {"a/b": ("π", [1]), "a_b": ("value", [2]), "=c": ("quantity", ["s"]), "": ("string1", [1])}
    ),
    "stacked": xr.DataArray(np.eye(2), {"chain": [0, 1], "name": ["a", "b"]}).stack(sample=["chain", "name"]),
    "mixed": xr.Dataset(
        {"a": (("x", "y"), np.eye(2, 3), {"units": "%"}), "b": (("y", "x"), np.eye(3, 2) > 0), "c": 7},
        {"x": ("x", [0.5, 0.1], {"doc": "é"}), "yx": (("y", "x"), np.arange(6).reshape(3, 2)), "z": ["q"], "s": "t"},
        ATTRS,
    ),
}


def assert_same(loaded, saved):
    def facts(result):
        variables = result.variables if isinstance(result, xr.Dataset) else result.coords.variables
        whole = repr(result.attrs), getattr(result, "dtype", None), {k: type(v) for k, v in result.indexes.items()}
        return whole, {name: (v.dtype, v.dims, repr(v.attrs)) for name, v in variables.items()}

    xr.testing.assert_equal(loaded, saved)
    assert facts(loaded) == facts(saved)
    assert loaded.name == saved.name if isinstance(saved, xr.DataArray) else list(loaded) == list(saved)


def again(result, path):
    save(result, path)
    return load(path)


@both_formats
@pytest.mark.parametrize("case", CASES)
def test_every_type_comes_back(case, ending, tmp_path):
    assert_same(again(CASES[case], tmp_path / f"a{ending}"), CASES[case])


@pytest.fixture(scope="module")
def results():
    base = economies.new_keynesian()
    race = compare({"base": base, "=BGG": base.replace(borrower=blocks.BGGEntrepreneur())})
    globally = solvers.TimeIteration().solve(economies.intermediary("markov_margin"))
    return [
        race.steady_state,
        race.parameters,
        race.irf(4, units="percent"),
        race.irf(4)[1, 0],
        race.moments(["output", "leverage"], band=(6, 32)),
        race.variance_decomposition(horizon=[1, 4]),
        race.simulate(5),
        solve(base, order=2).moments(["output", "hours"]),
        solvers.PiecewiseLinear().solve(economies.credit_policy()).irf(3, shocks="e_capital_quality"),
        globally.policy(net_worth_share=[0.1, 0.3]),
        globally.policy(net_worth_share=0.2),
        globally.stationary_distribution(),
        globally.thresholds(),
        globally.simulate(5, seed=0),
        globally.euler_errors(5),
    ]


@both_formats
def test_the_results_of_races_and_solvers_come_back(results, ending, tmp_path):
    for result in results:
        assert_same(loaded := again(result, tmp_path / f"a{ending}"), result)
    assert loaded.encoding == {"format_version": 1, "written_by": f"econblocks {econblocks.__version__}"}


SAMPLES = {
    "array": xr.DataArray(
        [[0.1 + 0.2, -1e-20], [np.nan, 1234.5]],
        {"economy": ["base", "=Générale"], "time": QUARTERS[:2], "binding": ("time", ["", "lower bound"])},
        ("economy", "time"),
        "simulation",
        {"solver": "Perturbation", "order": 2, "pruning": True, "seed": 2**62, "band": (6, np.inf)},
    ),
    "dataset": xr.Dataset(
        {"std": ("variable", [0.25, 1.5]), "binds": (("variable", "time"), [[True], [False]]), "draws": 2**40},
        {"variable": ["y", "k(-1)"], "time": np.array(["2008-10-01"], "M8[ns]"), "share": 0.5},
        {"units": "percent"},
    ),
}


@both_formats
@pytest.mark.parametrize("name", SAMPLES)
def test_files_of_version_1_keep_opening(name, ending):
    """These files stand for users' own: never write them again."""
    assert_same(load(REFERENCE / "saved" / f"{name}_v1{ending}"), SAMPLES[name])


def test_other_programs_read_the_files(tmp_path):
    for ending in (".csv", ".nc"):
        save(SAMPLES["array"], tmp_path / f"a{ending}")
    frame = pd.read_csv(tmp_path / "a.csv", skiprows=1)
    assert list(frame) == ["economy", "time", "binding", "simulation"]
    assert frame.iloc[3].tolist() == ["'=Générale", "1999Q4", "lower bound", 1234.5]
    assert "0.30000000000000004" in (tmp_path / "a.csv").read_text("utf-8")
    with xr.open_dataset(tmp_path / "a.nc", engine="scipy") as stored:
        assert stored["simulation"].sel(economy="base", time="1999Q4") == -1e-20
        assert stored["simulation"].attrs["solver"] == "Perturbation" and "binding" in stored.coords


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("case", ["texts", "odd names", "attributes"])
def test_no_cell_is_a_formula_whatever_the_separator(case, separator, tmp_path):
    save(CASES[case], tmp_path / "a.csv")
    rows = csv.reader(io.StringIO((tmp_path / "a.csv").read_text("utf-8")), delimiter=separator)
    assert not [cell for row in rows for cell in row if re.match(r"\s*[=+@-]", cell)]


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    ("encoding", "separator", "end"),
    [("utf-8-sig", ",", "\r\n"), ("cp1252", ";", "\r\n"), ("utf-16", "\t", "\r\n"), ("utf-8", "|", "\r")],
)
def test_a_file_that_a_spreadsheet_saved_again(name, encoding, separator, end, tmp_path):
    first, *rows = csv.reader(io.StringIO((REFERENCE / "saved" / f"{name}_v1.csv").read_text("utf-8")))
    mark = "," if separator == ";" else "."
    rows = [[cell.upper() if cell in ("True", "False") else cell.replace(".", mark) for cell in row] for row in rows]
    with open(tmp_path / "a.txt", "w", encoding=encoding, newline="") as file:
        padded = [row + [""] * (8 - len(row)) for row in (first, *rows, [])]
        csv.writer(file, delimiter=separator, lineterminator=end).writerows(padded)
    assert_same(load(tmp_path / "a.txt"), SAMPLES[name])


def test_the_table_may_change_its_separator_under_an_untouched_first_line(tmp_path):
    first, table = (REFERENCE / "saved" / "array_v1.csv").read_text("utf-8").split("\n", 1)
    (tmp_path / "a.csv").write_text(f"{first}\n{table.replace(',', '; ')}", "utf-8")
    assert_same(load(tmp_path / "a.csv"), SAMPLES["array"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format 1", "format 2", "format version 2.*Upgrade"),
        ("0.30000000000000004", "0.3", "values of 'simulation' are not those that were saved"),
        ("1234.5", "#VALUE!", "row 4 of the table has '#VALUE!' under 'simulation'"),
        ("base,1999Q4", "other,1999Q4", "row 2 of the table has 'other' under 'economy'"),
        ("lower bound", "lower bound again", "values of 'binding'"),
        ("Générale", "GÈnÈrale", "values of 'economy'"),
        ("base,1999Q4,lower bound,-1e-20\n", "", "3 rows of values, but was saved with 4"),
        ("binding,simulation", "binding,level", "column 'simulation'"),
        ("Perturbation", "Other", "manifest"),
        ("# econblocks", "", "did not save it"),
    ],
)
def test_a_changed_csv_file_is_refused(old, new, message, tmp_path):
    text = (REFERENCE / "saved" / "array_v1.csv").read_text("utf-8")
    (tmp_path / "a.csv").write_text(text.replace(old, new), "utf-8")
    with pytest.raises(FileError, match=message):
        load(tmp_path / "a.csv")


def test_newer_and_foreign_netcdf_files_are_refused(tmp_path):
    with netcdf_file(tmp_path / "new.nc", "w") as file:
        file.econblocks_format_version = 2
    xr.Dataset({"a": 1.0}).to_netcdf(tmp_path / "foreign.nc", engine="scipy")
    (tmp_path / "hdf.nc").write_bytes(b"\x89HDF\r\n\x1a\n")
    for name, message in {"new": "format version 2.*Upgrade", "foreign": "not saved by", "hdf": "classic"}.items():
        with pytest.raises(FileError, match=message):
            load(tmp_path / f"{name}.nc")


@both_formats
def test_a_file_cut_short_is_refused(ending, tmp_path):
    content = (REFERENCE / "saved" / f"array_v1{ending}").read_bytes()
    for length in range(0, len(content) - 4, 13):
        (tmp_path / "a").write_bytes(content[:length])
        with pytest.raises(FileError):
            load(tmp_path / "a")


def test_what_cannot_be_saved_leaves_the_old_file(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_format, "MAX_ROWS", 3)
    (path := tmp_path / "a.csv").write_text("old")
    refused = {
        "DataArray or Dataset": [1.0],
        "holds a set": along([1]).assign_attrs(names={"a"}),
        "time zone": along([1], time=pd.date_range("2000", periods=1, tz="UTC")),
        "names that are text": xr.Dataset({1: 2.0}),
        "limited to 3": along([1, 2, 3, 4]),
    }
    for message, result in refused.items():
        with pytest.raises(ArgumentError, match=message):
            save(result, path)
    with pytest.raises(ArgumentError, match="ending"):
        save(along([1]), tmp_path / "a.xlsx")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"
