"""A file's steps as one MATLAB program, in which Dynare's own statements are calls back to the reader."""

import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import groupby

from econblocks.dynare.matlab import tree
from econblocks.dynare.matlab.parser import parse
from econblocks.dynare.reading.native.dialect import FUNCTION_OF_DRAWS
from econblocks.dynare.syntax.keywords import ON_DRAWS
from econblocks.dynare.syntax.scanner import Statement
from econblocks.dynare.syntax.source import Place, Span

# The functions that carry out steps `first` to `last`. The second is for a run of steps that has a command.
STEPS = "dynare_steps__"
COMMANDS = "dynare_commands__"

_OPENERS = re.compile(r"(if|for|parfor|while|switch|try)\b")
_MIDDLES = re.compile(r"(else|elseif|case|otherwise|catch)\b")
_CLOSERS = re.compile(r"end(if|for|while|switch|_try_catch)?\s*;?\s*$")


def matlab_program(steps: Sequence[Statement], is_command: Callable[[str], bool]) -> tree.Program:
    """Native lines stay as they are, so that a loop or a condition holds whatever stands within it."""
    lines: list[str] = []
    spans: list[Span] = []
    for is_native, group in groupby(range(len(steps)), key=lambda index: steps[index].word in ("", *ON_DRAWS)):
        indices = list(group)
        if is_native:
            lines += [_native_text(steps[index]) for index in indices]
            spans += [steps[index].whole for index in indices]
        else:
            function = COMMANDS if any(is_command(steps[index].word) for index in indices) else STEPS
            lines.append(f"{function}({indices[0]}, {indices[-1]});")
            spans.append(steps[indices[0]].whole)
    starts = [0]
    for line in lines:
        starts.append(starts[-1] + len(line) + 1)

    def locate(offset: int) -> Place:
        row = min(bisect_right(starts, offset), len(spans)) - 1
        return spans[row].place(min(offset - starts[row], len(spans[row].text)))

    return parse("\n".join(lines) + "\n", locate)


def _native_text(step: Statement) -> str:
    """A command on draws is an assignment here, so that a loop around it is seen to change nothing else."""
    return f"oo_.{step.word}_results = {FUNCTION_OF_DRAWS}('{step.word}');" if step.word else step.whole.text


def without_lines(steps: Sequence[Statement], is_skipped: Callable[[Statement], bool]) -> list[Statement]:
    """The steps that are not skipped. With the line that opens a loop or a condition go its ``else`` and ``end``."""
    kept = []
    open_blocks: list[bool] = []  # Whether each was skipped.
    for step in steps:
        text = step.whole.text.strip() if step.word == "" else ""
        skipped = is_skipped(step)
        if _OPENERS.match(text) and not re.search(r"[\s,;]end\w*\s*;?$", text):
            open_blocks.append(skipped)
        elif _CLOSERS.match(text) and open_blocks:
            skipped = open_blocks.pop()
        elif _MIDDLES.match(text) and open_blocks:
            skipped |= open_blocks[-1]
        if not skipped:
            kept.append(step)
    return kept
