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

# How many files of a folder are searched for a name like a mistyped one.
_SIBLINGS_SEARCHED = 1000
# How many bytes of a text are looked at to tell its encoding.
_BYTES_SAMPLED = 400


def checked_path(path: object, what: str = "a file") -> Path:
    """The argument as a path, with ``~`` for the user's folder spelt out."""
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
    """The folder at a path, made with its parents if it is not there."""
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
        if not file.exists():
            siblings = [other.name for other in itertools.islice(file.parent.glob("*"), _SIBLINGS_SEARCHED)]
            raise FileError(f"There is no file {path}.{nearest(file.name, siblings)}")
        if not file.is_file():
            raise FileError(f"{path} is not a file.")
        if file.stat().st_size > limit:
            raise FileError(f"{path} is larger than the limit of {limit // 2**20} MiB.")
        return file.read_bytes()
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise FileError(f"Cannot read {path}: {cause}.") from error


def decode(data: bytes) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16 or UTF-32, with or without a mark, or a Western code page."""
    encoding = _encoding_of(data)
    if encoding == "utf-8":
        data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        fallback = "cp1252" if encoding == "utf-8" else encoding
        text = data.decode(fallback, errors="replace")
    text = re.sub(r"\r+\n|\r", "\n", text)
    # Old editors end a file with Ctrl-Z, or pad it with zeros.
    return text.rstrip("\x1a\x00")


def _encoding_of(data: bytes) -> str:
    """The Unicode encoding that a byte order mark, or the places of zero bytes, point to."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = data[:_BYTES_SAMPLED]
    if head.count(0) <= len(head) // 8:
        return "utf-8"
    # In UTF-16 each ASCII character has a zero byte: second if little-endian, and first if big-endian.
    zeros_first = head[::2].count(0)
    zeros_second = head[1::2].count(0)
    return "utf-16-le" if zeros_second > zeros_first else "utf-16-be"
