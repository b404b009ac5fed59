"""Command-line options that several commands share."""

import argparse
from typing import Any


def number_setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"write NAME=NUMBER, not {text!r}") from None


def macro_setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    return name, _macro_value(value) if equals else True


def _macro_value(text: str) -> Any:
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        return [_macro_value(item) for item in text[1:-1].split(",") if item.strip()]
    try:
        return text == "true" if text in ("true", "false") else float(text)
    except ValueError:
        return text.strip("\"'")


def add_defines(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-D", dest="defines", action="append", default=[], type=macro_setting, metavar="NAME=VALUE",
        help="a macro variable of a .mod file",
    )  # fmt: skip
