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
_PIECES = re.compile(r"""(?<![\w)\]}.'])'(?:[^']|'')*'|"[^"]*"|[=~!<>]=|[][(){};,=]""")
_SET_PARAMETER = re.compile(r"""set_param_value\s*\(\s*['"](\w+)['"]\s*,(.*)\)\s*$""", re.DOTALL)


class NativeLines:
    """`blocker` is the first line that may have changed the model in a way that cannot be followed."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.control: list[Place] = []
        self.skipped: list[Place] = []
        self.blocker: ModFileError | None = None
        self.options: dict[str, float] = {}
        self.returned = False
        self._brackets = 0

    def block(self, place: Place, what: str, remedy: str = "") -> None:
        remedy = remedy or "Put the values into the file, or pass them as parameters="
        self.blocker = self.blocker or place.error(
            f"{what} could change the model, and is not supported. {remedy}. "
            f"To go on without this line, pass skip=[{place.line}]."
        )

    def guarded(self, value: Number) -> Number:
        """A value set under MATLAB's control flow may or may not hold."""
        return Missing(self.control[0], "MATLAB control flow is not supported") if self.control else value

    def run(self, line: Span) -> None:
        continues_matrix = self._brackets > 0
        for span, equals in self._split(line):
            if not (continues_matrix or self._statement(span, equals)):
                self.skipped.append(line.place())
            continues_matrix = False

    def _split(self, line: Span) -> Iterator[tuple[Span, int]]:
        """The statements of a line, each with the position of its assignment sign, or -1."""
        start, equals = 0, -1
        for match in [*_PIECES.finditer(line.text), None]:
            piece = match[0] if match else ";"
            self._brackets = max(0, self._brackets + (piece in ("(", "[", "{")) - (piece in (")", "]", "}")))
            if match and piece == "=" and self._brackets == 0 and equals < 0:
                equals = match.start()
            elif match is None or (piece in (";", ",") and self._brackets == 0):
                text = line.text[start : match.start() if match else None]
                lead = start + len(text) - len(text.lstrip())
                if text.strip():
                    yield line[lead : start + len(text)], equals - lead if equals >= 0 else -1
                start, equals = match.end() if match else 0, -1

    def _statement(self, span: Span, equals: int) -> bool:
        """Carry out one statement, and say whether it was followed in full."""
        text, workspace = span.text, self._workspace
        word = re.split(r"\W", text, maxsplit=1)[0]
        if word in (*_OPENERS, *_MIDDLES, *_CLOSERS):
            return self._control(word, span, equals)
        if word == "return" and not self.control:
            self.returned = True
        elif match := _SET_PARAMETER.match(text):
            name = workspace.outline.require(match[1], span, "parameter")
            workspace.set_parameter(name, self.guarded(self._value(span[match.start(2) : match.end(2)])))
            return not self.control
        elif _RUNS_CODE.search(text) or (equals >= 0 and re.match(r"M_\s*\.\s*params", text)) or word == "load":
            self._sets_unknown_values(span)
        elif equals >= 0:
            return self._assign(span, equals)
        elif not (_HARMLESS.match(word) or word in workspace.scalars or text[0] in "[('\"#"):
            self.block(span.place(), f"The MATLAB line {text.strip()[:40]!r}")
        return False

    def _control(self, word: str, span: Span, equals: int) -> bool:
        if word in _OPENERS:
            self.control.append(span.place())
        elif word in _CLOSERS and self.control:
            self.control.pop()
        if equals >= 0:  # A loop's counter, or a statement on the same line as its condition.
            for name in re.findall(r"[A-Za-z]\w*", span.text[len(word) : equals])[-1:]:
                self._workspace.set_scalar(name, self.guarded(Missing(span.place(), "The line is not understood")))
        if (
            _RUNS_CODE.search(span.text)
            or re.search(r"\bload\b", span.text)
            or (equals >= 0 and "M_" in span.text[:equals])
        ):
            self._sets_unknown_values(span)
        if word in _OPENERS and re.search(r"\s(end|endif|endfor)\s*$", span.text):
            self.control.pop()
        return False

    def _sets_unknown_values(self, span: Span) -> None:
        """If the user has passed values, they stand in for what this line brings; nothing else may come from it."""
        workspace, what = self._workspace, f"The MATLAB line {span.text.strip()[:40]!r}"
        if not workspace.fixed:
            self.block(span.place(), what)
        workspace.unknown_source = missing = Missing(span.place(), f"{what} is not supported")
        for name in workspace.scalars.keys() - workspace.parameters.keys():
            workspace.set_scalar(name, missing)

    def _assign(self, span: Span, equals: int) -> bool:
        target = span.text[:equals].strip()
        value = self.guarded(self._value(span[equals + 1 :]))
        if any(_CHANGES_STATE.match(part.strip()) for part in target.strip("[]").split(",")):
            self.block(span.place(), f"The assignment to {target[:40]}")
        elif option := re.fullmatch(r"options_\.(\w+)", target):
            if isinstance(value, float):
                self.options[option[1].lower()] = value
        elif target.isidentifier():
            self._workspace.set_scalar(target, value)
            return isinstance(value, float)
        else:
            names = re.findall(r"[A-Za-z]\w*", target)
            for name in names if target.startswith("[") else names[:1]:
                self._workspace.set_scalar(
                    name, Missing(span.place(), "Only scalar arithmetic is supported in MATLAB lines")
                )
        return False

    def _value(self, span: Span) -> Number:
        if constant := re.fullmatch(r"""\s*get_param_by_name\s*\(\s*['"](\w+)['"]\s*\)\s*""", span.text):
            return self._workspace.parameters.get(constant[1], Missing(span.place(), f"{constant[1]} is not set"))
        try:
            return self._workspace.value(parse(span.text, "expression", span.error, "native"), span, native=True)
        except ModFileError:
            return Missing(span.place(), "Only scalar arithmetic is supported in MATLAB lines")
