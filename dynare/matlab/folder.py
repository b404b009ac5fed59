"""The files that MATLAB code may read. Nothing is ever written, and the process never changes its own folder."""

import copy
import hashlib
import itertools
import os
import re
from bisect import bisect_right
from collections.abc import Callable
from pathlib import Path
from typing import Any

from econblocks.core.errors import FileError
from econblocks.core.support.files import decode, read_bytes
from econblocks.dynare.matlab.failures import MatlabError, OverLimit, Unsupported
from econblocks.dynare.matlab.limits import MAX_CODE_BYTES, MAX_DATA_BYTES
from econblocks.dynare.matlab.parser import parse
from econblocks.dynare.matlab.tree import Program
from econblocks.dynare.matlab.values import Unknown, Value
from econblocks.dynare.syntax.source import Place

SUFFIXES = (".m", ".mat", ".txt", ".csv", ".tsv", ".dat", ".asc", ".prn", ".xls", ".xlsx")
MAX_PATH_FOLDERS = 200
_ENTRIES_SEARCHED = 5000


class Folder:
    """A package: the folder `root`, those below it, and those beside it that the code names by a relative path."""

    def __init__(self, root: Path) -> None:
        self.root = Path(root).resolve()
        self.current = self.root
        self.path: list[Path] = []
        # What the run would have written: the variables of a save, or an Unknown for any other contents.
        self.written: dict[Path, dict[str, Value] | Unknown] = {}
        self._contents: dict[tuple[Path, str], Any] = {}
        self._digests: dict[Path, str] = {}
        self._code_files: dict[str, Path | None] = {}
        self._bytes_read = 0

    def fork(self) -> "Folder":
        """A copy that moves and writes by itself. What either has read stays known to both."""
        other = copy.copy(self)
        other.path = list(self.path)
        other.written = dict(self.written)
        other._code_files = dict(self._code_files)
        return other

    def digest(self) -> str:
        """A hash of the names and contents of all files that have been read."""
        entries = sorted((os.path.relpath(path, self.root), digest) for path, digest in self._digests.items())
        return hashlib.sha256(repr(entries).encode()).hexdigest()

    def locate(self, name: str, start: Path | None = None) -> Path:
        """The path that the code means by a name, whether or not it exists. Refused if it is outside the package."""
        start = start or self.current
        written = name.replace("\\", "/")
        path = Path(os.path.normpath(start / written))
        is_absolute = written.startswith(("/", "~")) or ":" in written
        # An absolute path is accepted if it was built from pwd or mfilename.
        is_ours = any(f"{written}/".startswith(f"{base.as_posix()}/") for base in (self.root, start, *self.path))
        may_go_up = not path.is_relative_to(self.root) and len(self.root.parents) > 1
        bound = self.root.parent if may_go_up else self.root
        is_named = "\0" not in name and len(name) < 1000 and (is_ours or not is_absolute)
        if not (is_named and path.is_relative_to(bound) and Path(os.path.realpath(path)).is_relative_to(bound)):
            raise Unsupported(f"{name[:200]!r} is outside the folders of the package, and is not read.")
        return path

    def change_to(self, name: str) -> None:
        folder = self.locate(name)
        if not os.path.isdir(folder) and folder not in self.written:
            raise MatlabError(f"There is no folder {name}.")
        self.move(folder)

    def move(self, folder: Path) -> None:
        """Make current a folder that has been located."""
        self.current = folder
        self._code_files.clear()

    def add_path(self, name: str, at_end: bool = False) -> None:
        folder = self.locate(name)
        self.remove_path(name)
        if len(self.path) >= MAX_PATH_FOLDERS:
            raise OverLimit(f"The path passes the limit of {MAX_PATH_FOLDERS} folders.")
        self.path.insert(len(self.path) if at_end else 0, folder)

    def remove_path(self, name: str) -> None:
        folder = self.locate(name)
        self.path = [other for other in self.path if other != folder]
        self._code_files.clear()

    def folders_below(self, name: str) -> list[Path]:
        """A folder and those in it, as ``genpath`` lists them."""
        found = []
        for folder, children, _ in itertools.islice(os.walk(self.locate(name)), MAX_PATH_FOLDERS + 1):
            children[:] = sorted(child for child in children if child != "private" and child[0] not in ".@+")
            found.append(Path(folder))
        return found

    def write(self, name: str, contents: dict[str, Value] | Unknown) -> None:
        """Note what a file would now hold, so that its older self on the disk is never read."""
        self.written[self.locate(name)] = contents
        self._code_files.clear()

    def find(self, name: str, any_case: bool = True) -> Path | None:
        """The file of this name in the current folder or on the path."""
        candidates = [self.locate(name)]
        if not re.search(r"[/\\]", name):
            candidates += [self.locate(name, folder) for folder in self.path]
        for path in candidates:
            if path in self.written or (path, "code") in self._contents or os.path.isfile(path):
                return path
        # Packages that were written on Windows are careless of case.
        for path in candidates if any_case else ():
            if os.path.isdir(path.parent):
                entries = itertools.islice(path.parent.glob("*"), _ENTRIES_SEARCHED)
                alike = [entry for entry in entries if entry.name.lower() == path.name.lower()]
                if len(alike) == 1 and os.path.isfile(alike[0]):
                    return self.locate(alike[0].name, path.parent)
        return None

    def code_file(self, name: str) -> Path | None:
        """The file of the function or script of this name."""
        if name not in self._code_files:
            self._code_files[name] = self.find(f"{name}.m", any_case=False) if name.isidentifier() else None
        return self._code_files[name]

    def program(self, path: Path) -> Program:
        return self.contents(path, "code", lambda data: _parse_file(path, decode(data)))

    def contents(self, path: Path, form: str, convert: Callable[[bytes], Any]) -> Any:
        """What `convert` makes of a file that `find` gave. It is kept under the name of its form."""
        if path in self.written:
            raise Unsupported(f"The code has changed {path.name}, but no file is written here, so it cannot be read.")
        if (path, form) not in self._contents:
            self._contents[path, form] = convert(self._read(path))
        return self._contents[path, form]

    def _read(self, path: Path) -> bytes:
        if any(each.suffix.lower() not in SUFFIXES for each in (path, path.resolve())):
            raise Unsupported(f"{path.name} is not read: only files that end in {', '.join(SUFFIXES)} are.")
        limit = MAX_CODE_BYTES if path.suffix.lower() == ".m" else MAX_DATA_BYTES
        try:
            data = read_bytes(path, limit)
        except FileError as error:
            is_too_large = os.path.isfile(path) and path.stat().st_size > limit
            raise (OverLimit if is_too_large else Unsupported)(str(error)) from None
        self._bytes_read += len(data)
        if self._bytes_read > 2 * MAX_DATA_BYTES:
            raise OverLimit(f"The files that are read together pass the limit of {2 * MAX_DATA_BYTES // 2**20} MiB.")
        self._digests[path] = hashlib.sha256(data).hexdigest()
        return data


def _parse_file(path: Path, text: str) -> Program:
    lines = text.split("\n")
    starts = [0, *itertools.accumulate(len(line) + 1 for line in lines)]

    def locate(offset: int) -> Place:
        row = bisect_right(starts, offset) - 1
        return Place(str(path), row + 1, offset - starts[row] + 1, lines[row])

    return parse(text, locate)
