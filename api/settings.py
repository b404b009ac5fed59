"""Command-line options that several commands share."""

import argparse
from typing import Any


def number_setting(text: str) -> tuple[str, float]:
    """Read ``NAME=NUMBER``."""
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"write NAME=NUMBER, not {text!r}") from None


def numbers_setting(text: str) -> tuple[str, list[float]]:
    """Read ``NAME=NUMBER,NUMBER,...``, without repeats."""
    name, _, values = text.partition("=")
    try:
        return name.strip(), list(dict.fromkeys(map(float, values.split(","))))
    except ValueError:
        raise argparse.ArgumentTypeError(f"write NAME=NUMBER or NAME=NUMBER,NUMBER, not {text!r}") from None


def whole_numbers(text: str) -> list[int]:
    """Read ``N,N,...``, without repeats."""
    try:
        return list(dict.fromkeys(map(int, text.split(","))))
    except ValueError:
        raise argparse.ArgumentTypeError(f"write a whole number, or several such as 1,2, not {text!r}") from None


def names(text: str) -> list[str]:
    """Read names with commas or spaces between them."""
    found = text.replace(",", " ").split()
    if not found:
        raise argparse.ArgumentTypeError("write one name, or several with commas between")
    return found


def macro_setting(text: str) -> tuple[str, Any]:
    """Read ``NAME=VALUE``. A name alone is true."""
    name, equals, value = text.partition("=")
    return name, _macro_value(value) if equals else True


def _macro_value(text: str) -> Any:
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        return [_macro_value(item) for item in text[1:-1].split(",") if item.strip()]
    if text in ("true", "false"):
        return text == "true"
    try:
        return float(text)
    except ValueError:
        return text.strip("\"'")


def add_defines(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-D", dest="defines", action="append", default=[], type=macro_setting, metavar="NAME=VALUE",
        help="a macro variable of a .mod file",
    )  # fmt: skip
