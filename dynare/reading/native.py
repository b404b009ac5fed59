"""Native MATLAB lines. Scalar arithmetic is followed; the rest is judged by whether it could change the model."""

import re
from collections.abc import Iterator

from econblocks.core.errors import ModFileError
from econblocks.dynare.reading.workspace import Missing, Number, Workspace
from econblocks.dynare.syntax.grammar import parse
from econblocks.dynare.syntax.source import Place, Span

_HARMLESS = re.compile(
    r"""(disp|display|fprintf|sprintf|printf|puts|fdisp|warning|error|assert|close|clc|clf|clear|clearvars|format|more|tic|toc
    |figure|subplot|plot\w*|semilog[xy]|loglog|bar[h3]?|area|fill|hist\w*|scatter\w*|stairs|stem|surf|mesh|contour\w*|line|[hvxy]line
    |hold|grid|box|axis|axes|title|s[gu]p?title|legend|[xyz]label|[xyz]lim|[xy]ticks|[xy]ticklabels|datetick|text|annotation|colormap
    |colorbar|set|get|view|orient|drawnow|shg|pause|beep|print|saveas|savefig|exportgraphics|save|csvwrite|dlmwrite|xlswrite|writ\w+
    |fclose|fflush|diary|echo|mkdir|cd|pwd|path|addpath|rmpath|pkg|profile|rng|randn?|set_dynare_seed|resid|collect_latex_files|dyntable|dyn_\w+
    |send_\w+_to_workspace|generate_trace_plots|trace_plot|global|who|whos|ver|version|dbstop|break|continue|return|delete|copyfile|movefile
    |model_options|mean|std|corr|corrcoef|cov|size|length|isequal|M_|oo_|options_)$""",
    re.VERBOSE,
)
_OPENERS = ("if", "for", "parfor", "while", "switch", "try", "unwind_protect")
_MIDDLES = ("else", "elseif", "case", "otherwise", "catch", "unwind_protect_cleanup")
_CLOSERS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "end_unwind_protect")
_CHANGES_STATE = re.compile(
    r"(M_\s*($|\.(params|Sigma_e|Correlation_matrix|H\b|det_shocks|\w+_histval|\())|options_\.(risky_steadystate|partial_information|\w+_policy)\b|oo_\s*($|\.(\w*steady_state|\w+_simul)))"
)
_RUNS_CODE = re.compile(
    r"\b(eval|evalc|evalin|assignin|run|source|set_param_value|set_all_parameters|set_parameters|set_shock_stderr_value)\s*\("
)
# What divides a line: brackets, separators and assignment signs. Strings and comparisons are matched to pass over them.
_PIECES = re.compile(r"""(?<![\w)\]}.'])'(?:[^']|'')*'|"[^"]*"|[=~!<>]=|[][(){};,=]""")
_SET_PARAMETER = re.compile(r"""set_param_value\s*\(\s*['"](\w+)['"]\s*,(.*)\)\s*$""", re.DOTALL)
_GET_PARAMETER = re.compile(r"""\s*get_param_by_name\s*\(\s*['"](\w+)['"]\s*\)\s*""")
_NAME = re.compile(r"[A-Za-z]\w*")
_NOT_SCALAR = "Only scalar arithmetic is supported in MATLAB lines"


class NativeLines:
    """Follows native lines as far as it can.

    `blocker` is the first line that may have changed the model in a way that cannot be followed, and `skipped` are the
    lines that were not followed in full. `control` has the open ``if`` and loop statements, outermost first, and
    `options` the assignments to ``options_`` since the last command.
    """

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.control: list[Place] = []
        self.skipped: list[Place] = []
        self.blocker: ModFileError | None = None
        self.options: dict[str, float] = {}
        self.returned = False
        self._brackets = 0

    def block(self, place: Place, what: str, remedy: str = "") -> None:
        """Note a line that cannot be followed. It is an error only once an economy is asked for."""
        remedy = remedy or "Put the values into the file, or pass them as parameters="
        self.blocker = self.blocker or place.error(
            f"{what} could change the model, and is not supported. {remedy}. "
            f"To go on without this line, pass skip=[{place.line}]."
        )

    def guarded(self, value: Number) -> Number:
        """A value set under MATLAB's control flow may or may not hold."""
        return Missing(self.control[0], "MATLAB control flow is not supported") if self.control else value

    def run(self, line: Span) -> None:
        """Carry out each statement of a line. A matrix over several lines counts as skipped at its first only."""
        continues_matrix = self._brackets > 0
        for span, equals in self._split(line):
            if continues_matrix:
                continues_matrix = False
            elif not self._statement(span, equals):
                self.skipped.append(line.place())

    def _split(self, line: Span) -> Iterator[tuple[Span, int | None]]:
        """The statements of a line, each with the offset of its assignment sign if it has one."""
        start = 0
        equals = None
        for match in _PIECES.finditer(line.text):
            piece = match[0]
            if piece in ("(", "[", "{"):
                self._brackets += 1
            elif piece in (")", "]", "}"):
                self._brackets = max(0, self._brackets - 1)
            elif self._brackets == 0 and piece == "=" and equals is None:
                equals = match.start()
            elif self._brackets == 0 and piece in (";", ","):
                yield from _trimmed(line, start, match.start(), equals)
                start = match.end()
                equals = None
        yield from _trimmed(line, start, len(line.text), equals)

    def _statement(self, span: Span, equals: int | None) -> bool:
        """Carry out one statement, and say whether it was followed in full."""
        text = span.text
        word = re.split(r"\W", text, maxsplit=1)[0]
        if word in (*_OPENERS, *_MIDDLES, *_CLOSERS):
            self._control(word, span, equals)
            return False
        if word == "return" and not self.control:
            self.returned = True
            return False
        setting = _SET_PARAMETER.match(text)
        if setting:
            name = self._workspace.outline.require(setting[1], span, "parameter")
            value = self._value(span[setting.start(2) : setting.end(2)])
            self._workspace.set_parameter(name, self.guarded(value))
            return not self.control
        assigns_parameters = equals is not None and re.match(r"M_\s*\.\s*params", text)
        if _RUNS_CODE.search(text) or assigns_parameters or word == "load":
            self._sets_unknown_values(span)
            return False
        if equals is not None:
            return self._assign(span, equals)
        only_displays = word in self._workspace.scalars or text[0] in "[('\"#"
        if not (_HARMLESS.match(word) or only_displays):
            self.block(span.place(), f"The MATLAB line {text.strip()[:40]!r}")
        return False

    def _control(self, word: str, span: Span, equals: int | None) -> None:
        """Keep track of an ``if``, a loop or their ends, and of what may be set on the same line."""
        text = span.text
        if word in _OPENERS:
            self.control.append(span.place())
        elif word in _CLOSERS and self.control:
            self.control.pop()
        target = "" if equals is None else text[len(word) : equals]
        names = _NAME.findall(target)
        if names:  # A loop's counter, or a statement on the same line as its condition.
            unknown = Missing(span.place(), "The line is not understood")
            self._workspace.set_scalar(names[-1], self.guarded(unknown))
        if _RUNS_CODE.search(text) or re.search(r"\bload\b", text) or "M_" in target:
            self._sets_unknown_values(span)
        if word in _OPENERS and re.search(r"\s(end|endif|endfor)\s*$", text):
            self.control.pop()

    def _sets_unknown_values(self, span: Span) -> None:
        """If the user has passed values, they stand in for what this line brings; nothing else may come from it."""
        workspace = self._workspace
        what = f"The MATLAB line {span.text.strip()[:40]!r}"
        if not workspace.fixed:
            self.block(span.place(), what)
        missing = Missing(span.place(), f"{what} is not supported")
        workspace.unknown_source = missing
        for name in workspace.scalars.keys() - workspace.parameters.keys():
            workspace.set_scalar(name, missing)

    def _assign(self, span: Span, equals: int) -> bool:
        """Carry out an assignment, and say whether it gave a scalar a known value."""
        target = span.text[:equals].strip()
        value = self.guarded(self._value(span[equals + 1 :]))
        option = re.fullmatch(r"options_\.(\w+)", target)
        if any(_CHANGES_STATE.match(part.strip()) for part in target.strip("[]").split(",")):
            self.block(span.place(), f"The assignment to {target[:40]}")
        elif option:
            if isinstance(value, float):
                self.options[option[1].lower()] = value
        elif target.isidentifier():
            self._workspace.set_scalar(target, value)
            return isinstance(value, float)
        else:
            names = _NAME.findall(target)
            assigned = names if target.startswith("[") else names[:1]  # [a, b] = ..., or a(i) = ...
            for name in assigned:
                self._workspace.set_scalar(name, Missing(span.place(), _NOT_SCALAR))
        return False

    def _value(self, span: Span) -> Number:
        request = _GET_PARAMETER.fullmatch(span.text)
        if request:
            name = request[1]
            return self._workspace.parameters.get(name, Missing(span.place(), f"{name} is not set"))
        try:
            node = parse(span.text, "expression", span.error, "native")
        except ModFileError:
            return Missing(span.place(), _NOT_SCALAR)
        return self._workspace.value(node, span, native=True)


def _trimmed(line: Span, start: int, end: int, equals: int | None) -> Iterator[tuple[Span, int | None]]:
    """A part of a line from its first word on, with `equals` counted from there. A blank part yields nothing."""
    text = line.text[start:end].lstrip()
    if text:
        first = end - len(text)
        yield line[first:end], (None if equals is None else equals - first)
