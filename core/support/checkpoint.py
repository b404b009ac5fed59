"""The saved state of a long run, from which it resumes."""

import hashlib
import io
import json
import sys
import time
import zipfile
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from econblocks.core.errors import FileError
from econblocks.core.support.arguments import MAX_RESULT_BYTES
from econblocks.core.support.files import FilePath, checked_path, read_bytes, replacing

FORMAT_VERSION = 1
# Writing takes at most about this share of a run's time.
SHARE_OF_TIME = 0.02


class Checkpoint:
    """Named arrays in one ``.npz`` file, with ``format_version`` and digests of what made them.

    `settings` maps the words for each thing that must be the same on resuming to its value. Files of the first release
    have only one digest, that of `identity`.
    """

    def __init__(self, path: FilePath | None, identity: str, settings: Mapping[str, object]) -> None:
        self._path = path
        self._digest = hashlib.sha256(identity.encode()).hexdigest()
        self._settings = {name: digest(value) for name, value in settings.items()}
        # Known once the file has been read.
        self.is_from_other_release = False
        self._next_write_time = 0.0

    def read(self) -> dict[str, np.ndarray] | None:
        """The saved arrays, or None if the run has not started or has no path."""
        if self._path is None:
            return None
        file = checked_path(self._path)
        if not file.exists():
            if not file.parent.is_dir():
                raise FileError(f"Cannot write {self._path}: there is no such folder.")
            return None
        try:
            contents = read_bytes(file, MAX_RESULT_BYTES)
            with np.load(io.BytesIO(contents)) as archive:
                state = dict(archive)
            version = int(state.pop("format_version"))
            run = str(state.pop("run"))
            settings = json.loads(str(state.pop("settings", "null")))
            release = str(state.pop("release", "the first"))
        except (EOFError, KeyError, OSError, TypeError, ValueError, zipfile.BadZipFile) as error:
            raise FileError(f"{self._path} is not a checkpoint. It is left as it is; choose another path.") from error
        if version > FORMAT_VERSION:
            raise FileError(f"{self._path} has format version {version}, from a newer econblocks. Upgrade to read it.")
        self.is_from_other_release = release != library_version()
        if settings is not None:
            self._check_settings(settings)
        elif run != self._digest:
            raise FileError(
                f"{self._path} belongs to a run with another economy, data, priors, options or seed; it is from an "
                "earlier release, which did not record which. If the call is the same, the upgrade is the cause: data "
                "that the program simulates now differ by rounding. To resume, save those data under the earlier "
                "release and load them here. (A sweep by a solver that prints its memory address cannot be resumed.) "
                "Otherwise choose another path; numpy.load reads the old arrays."
            )
        return state

    def _check_settings(self, saved: Mapping[str, str]) -> None:
        changed = [name for name, value in self._settings.items() if saved.get(name) != value]
        if changed:
            raise FileError(
                f"{self._path} belongs to another run, which differs in {', '.join(changed)}. "
                "Repeat that call to resume it, or choose another path."
            )

    def write(self, state: Mapping[str, Any] | Callable[[], Mapping[str, Any]], last: bool = False) -> None:
        """Save the arrays, unless the previous write was too recent. The `last` state of a run is always saved.

        A `state` that takes time to gather is given as a function.
        """
        if self._path is None:
            return
        start = time.monotonic()
        if start < self._next_write_time and not last:
            return
        arrays = dict(state() if callable(state) else state)
        arrays.update(run=self._digest, settings=json.dumps(self._settings), release=library_version())
        with replacing(self._path) as scratch, scratch.open("wb") as file:
            np.savez(file, format_version=FORMAT_VERSION, **arrays)
        duration = time.monotonic() - start
        self._next_write_time = start + duration / SHARE_OF_TIME


def digest(value: object) -> str:
    """Sixteen hexadecimal digits that change with the way a value prints."""
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def library_version() -> str:
    return str(sys.modules["econblocks"].__version__)


def economy_settings(economy: Any) -> dict[str, object]:
    """What `economy_identity` holds, as the settings of a `Checkpoint`."""
    equations = [(equation.role, equation.name) for equation in economy.equations]
    return {
        "the economy's variables, shocks or equations": (economy.variables, economy.shocks, equations),
        "the economy's parameters": dict(economy.parameters),
    }


def economy_identity(economy: Any) -> str:
    """What an economy is, by its names and values; printing its equations would not be stable across versions."""
    equations = [(equation.role, equation.name) for equation in economy.equations]
    return repr((economy.variables, economy.shocks, dict(economy.parameters), equations))
