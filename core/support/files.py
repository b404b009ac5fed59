"""Reading text however it was saved, and writing a file whole or not at all."""

import codecs
import itertools
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from econblocks.core.errors import ArgumentError, FileError, nearest

FilePath = str | os.PathLike[str]


def checked_path(path: object, what: str = "a file") -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"Expected the path of {what}, not {type(path).__name__}.")
    return Path(path).expanduser()


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place only if the body succeeds."""
    target = checked_path(path).resolve()
    scratch = target.parent / f".{secrets.token_hex(6)}{target.suffix}"
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def make_folder(path: FilePath) -> Path:
    folder = checked_path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"Cannot make the folder {path}: {error.strerror}.") from error
    return folder


def read_bytes(path: FilePath, limit: int) -> bytes:
    """Read an ordinary file of at most `limit` bytes."""
    if not isinstance(path, str | os.PathLike):
        raise FileError(f"Expected the path of a file, not {type(path).__name__}.")
    try:
        file = Path(path).expanduser()
        if not file.is_file():
            siblings = [other.name for other in itertools.islice(file.parent.glob("*"), 1000)]
            raise FileError(
                f"{path} is not a file." if file.exists() else f"There is no file {path}.{nearest(file.name, siblings)}"
            )
        if file.stat().st_size > limit:
            raise FileError(f"{path} is larger than the limit of {limit // 2**20} MiB.")
        return file.read_bytes()
    except (OSError, ValueError, RuntimeError) as error:
        raise FileError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from error


def decode(data: bytes) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16 or UTF-32, with or without a mark, or a Western code page."""
    head = data[:400]
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif head.count(0) > len(head) // 8:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
        data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a\x00")
