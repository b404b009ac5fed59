"""The saved state of a long run, from which it resumes."""

import hashlib
import io
import time
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from econblocks.core.errors import FileError
from econblocks.core.support.arguments import MAX_RESULT_BYTES
from econblocks.core.support.files import FilePath, checked_path, read_bytes, replacing

FORMAT_VERSION = 1
# Writing takes at most about this share of a run's time.
SHARE_OF_TIME = 0.02


class Checkpoint:
    """Named arrays in one ``.npz`` file, with ``format_version`` and a digest of `identity`, which names the run."""

    def __init__(self, path: FilePath | None, identity: str) -> None:
        self._path = path
        self._digest = hashlib.sha256(identity.encode()).hexdigest()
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
            digest = str(state.pop("run"))
        except (EOFError, KeyError, OSError, TypeError, ValueError, zipfile.BadZipFile) as error:
            raise FileError(f"{self._path} is not a checkpoint. It is left as it is; choose another path.") from error
        if version > FORMAT_VERSION:
            raise FileError(f"{self._path} has format version {version}, from a newer econblocks. Upgrade to read it.")
        if digest != self._digest:
            raise FileError(
                f"{self._path} belongs to a run with another economy, data, priors, options or seed. "
                "Repeat that call to resume it, or choose another path."
            )
        return state

    def write(self, state: Mapping[str, Any], last: bool = False) -> None:
        """Save the arrays, unless the previous write was too recent. The `last` state of a run is always saved."""
        if self._path is None:
            return
        start = time.monotonic()
        if start < self._next_write_time and not last:
            return
        with replacing(self._path) as scratch, scratch.open("wb") as file:
            np.savez(file, format_version=FORMAT_VERSION, run=self._digest, **state)
        duration = time.monotonic() - start
        self._next_write_time = start + duration / SHARE_OF_TIME


def economy_identity(economy: Any) -> str:
    """What an economy is, by its names and values; printing its equations would not be stable across versions."""
    equations = [(equation.role, equation.name) for equation in economy.equations]
    return repr((economy.variables, economy.shocks, dict(economy.parameters), equations))
