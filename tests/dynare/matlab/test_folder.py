"""What the code may read, and what the readers make of it."""

import os
import pickle

import numpy as np
import pytest
from scipy.io import savemat

from econblocks.core.errors import ModFileError
from econblocks.dynare.matlab.interpreter import Interpreter
from econblocks.dynare.matlab.values import Unknown, as_float, as_texts
from support.matlab import parsed, run


@pytest.fixture
def root(tmp_path):
    files = {
        "outside.txt": "1",
        "package/data/x.txt": "2",
        "package/common/helper.m": "function y = helper\ny = 3;",
        "package/model/sub/y.txt": "4",
        "package/model/key.pem": "5",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path / "package" / "model"


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("load ../data/x.txt", 2),
        ("x = load('..\\data\\X.txt');", 2),
        ("addpath('../common'); x = helper;", 3),
        ("addpath(genpath('..')); x = helper;", 3),
        ("cd ..\ncd common\nx = helper; cd ../model", 3),
        ("old = cd('sub'); x = load('y.txt'); cd(old);", 4),
        ("x = load([pwd filesep 'sub' filesep 'y.txt']);", 4),
    ],
)
def test_the_packages_folders_are_read(code, expected, root):
    before = os.getcwd()
    assert as_float(run(code, root).get("x")) == expected
    assert os.getcwd() == before


@pytest.mark.parametrize(
    "code",
    [
        "load ../../outside.txt",
        "cd ..\ncd ..",
        "addpath ../..",
        "load {parent}/data/x.txt",
        "load link.txt",
        "load beside/x.txt",
        "load key.pem",
        "load key.txt",
    ],
)
def test_anything_else_is_refused(code, root):
    (root / "link.txt").symlink_to(root.parent.parent / "outside.txt")
    (root / "key.txt").symlink_to(root / "key.pem")
    (root / "beside").symlink_to(root.parent / "data")
    with pytest.raises(ModFileError, match="is not read"):
        run(code.format(parent=root.parent), root)


def test_a_sibling_is_not_searched_unless_it_is_named(root):
    assert isinstance(run("x = helper;", root).get("x"), Unknown)


def test_nothing_is_written_and_nothing_stale_is_read(tmp_path):
    savemat(tmp_path / "old.mat", {"a": 1.0})
    (tmp_path / "t.csv").write_text("1,2")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code = "a = 5; save old a; save new a; clear; load old; e = exist('new.mat'); csvwrite('t.csv', 3);"
    interpreter = run(code + "t = csvread('t.csv'); delete *.mat; s = load('old');", tmp_path)
    assert (as_float(interpreter.get("a")), as_float(interpreter.get("e"))) == (5, 2)
    assert isinstance(interpreter.get("t"), Unknown) and isinstance(interpreter.get("s"), Unknown)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_folder_pickles_with_what_it_has_read_and_hashes_it(tmp_path):
    first = run("y = f;", tmp_path, f="function y = f\ny = 2;").folder
    second = run("y = f;", tmp_path, f="function y = f\ny = 3;").folder
    (tmp_path / "f.m").unlink()
    interpreter = Interpreter(pickle.loads(pickle.dumps(first)))
    interpreter.run(parsed("y = f;"))
    assert as_float(interpreter.get("y")) == 2
    assert interpreter.folder.digest() == first.digest() != second.digest()


@pytest.mark.parametrize("compressed", [True, False])
def test_a_mat_file_gives_structs_cells_and_selected_names(compressed, tmp_path):
    contents = {"s": {"x": [[1.5, 2]], "t": {"z": 2j}}, "c": np.array(["a", "bc"], object), "b": True, "other": 1.0}
    savemat(tmp_path / "d.mat", contents, do_compression=compressed)
    interpreter = run("load d s c; d = load('d.mat'); r = s.x(2) + imag(s.t.z) + islogical(d.b);", tmp_path)
    assert as_float(interpreter.get("r")) == 5 and as_texts(interpreter.get("c")) == ["a", "bc"]
    assert interpreter.get("other") is None


@pytest.mark.parametrize(("data", "words"), [(b"MATLAB 7.3 MAT-file", "save -v7"), (b"MATLAB 5.0" * 30, "damaged")])
def test_a_mat_file_that_cannot_be_read_is_told(data, words, tmp_path):
    (tmp_path / "d.mat").write_bytes(data)
    with pytest.raises(ModFileError, match=words):
        run("load d", tmp_path)


@pytest.mark.parametrize(
    ("text", "call", "expected"),
    [
        ("% note\n1 2.5\n3\t-4d0\n", "load('d.csv')", [[1, 2.5], [3, -4]]),
        ("date,y,c\n1990Q1,1.5,2\n1990Q2,,4\n", "csvread('d.csv', 1, 1)", [[1.5, 2], [0, 4]]),
        ("1;2;3\n4;5;6\n7;8;9", "dlmread('d.csv', ';', 'B1..C2')", [[2, 3], [5, 6]]),
        ("date,y\n1990Q1,1.5\n1990Q2,\n", "readmatrix('d.csv')", [[np.nan, 1.5], [np.nan, np.nan]]),
        ("y,c\n1,2", "csvread('d.csv')", None),
        ("1,5;2,5\n3,5;4,5", "load('d.csv')", None),
        ("1 2\n3", "load('d.csv')", None),
        ("#N/A,2\n3,4", "load('d.csv')", None),
    ],
)
def test_a_text_table_is_read_or_refused(text, call, expected, tmp_path):
    (tmp_path / "d.csv").write_text(text)
    found = run(f"x = {call};", tmp_path).get("x")
    if expected is None:
        assert "d.csv" in found.reason
    else:
        np.testing.assert_array_equal(found, expected)


def test_a_spreadsheet_is_trimmed_to_its_numbers(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    sheet = book.create_sheet("Data")
    for line in (["date", "y", "c"], ["1990Q1", 1.5, 2], ["1990Q2", None, 4]):
        sheet.append(line)
    book.save(tmp_path / "d.xlsx")
    interpreter = run("[x, t] = xlsread('d', 'Data'); h = t(1, :); y = xlsread('d.xlsx', 2, 'C2:C9');", tmp_path)
    np.testing.assert_array_equal(interpreter.get("x"), [[1.5, 2], [np.nan, 4]])
    np.testing.assert_array_equal(interpreter.get("y"), [[2], [4]])
    assert as_texts(interpreter.get("h")) == ["date", "y", "c"]
