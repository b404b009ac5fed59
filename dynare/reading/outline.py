"""What a file declares, wherever it stands, and the steps that it then takes in order."""

import re
from dataclasses import dataclass, field, replace

from econblocks.core.errors import ModFileError, ModFileWarning, nearest
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.reading import implicit
from econblocks.dynare.syntax import keywords
from econblocks.dynare.syntax.first_line import first_line_options
from econblocks.dynare.syntax.grammar import Node
from econblocks.dynare.syntax.scanner import Statement, parsed, scan
from econblocks.dynare.syntax.source import Place, Source, Span

KINDS = {"var": "variable", "varexo": "shock", "varexo_det": "shock", "parameters": "parameter"}
_TREND_OPTION = re.compile(
    r"\s*\(\s*(log\s*,\s*)?(deflator|log_deflator|growth_factor|log_growth_factor)\s*=", re.IGNORECASE
)

# The matrix of a Sigma_e statement. In a verbatim block, the same words are MATLAB's.
_SIGMA_E = re.compile(r"\bverbatim\s*;.*?\bend\s*;|(?P<matrix>(?:^|(?<=;))[ \t]*Sigma_e\s*=\s*\[[^\]]*\])", re.M | re.S)
_NUMBER = r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_MODEL_OPTIONS = (
    *("linear", "differentiate_forward_vars", "balanced_growth_test_tol"),
    # These choose how Dynare stores, orders and distributes the same equations.
    *("use_dll", "block", "bytecode", "cutoff", "mfs", "no_static", "parallel_local_files"),
)


def warn_of_refusal(span: Span, problem: str) -> None:
    """Tell of something that stops Dynare, but has a meaning here."""
    warn_caller(f"{span.place()}: {problem} Dynare refuses such a file.", ModFileWarning)


@dataclass
class Declared:
    """What a declaration says of one name. `kind` is variable, shock, parameter or trend."""

    kind: str
    tex: str = ""
    attributes: dict[str, str | bool] = field(default_factory=dict)
    # A variable's deflator or a trend's growth factor, and whether it is additive.
    trend: tuple[Node, Span, bool] | None = None
    # Whether a shock is a `varexo_det`.
    deterministic: bool = False


class _WholeMatrices(Source):
    """The source with bars between the rows of ``Sigma_e``, since a semicolon would end the statement."""

    def __init__(self, source: Source) -> None:
        super().__init__(source.path)
        self._source = source

    def joined(self) -> str:
        text = self._source.joined()
        if "Sigma_e" not in text:
            return text
        return _SIGMA_E.sub(lambda match: match[0].replace(";", "|") if match["matrix"] else match[0], text)

    def place(self, offset: int) -> Place:
        return self._source.place(offset)


class Outline:
    """The declared `names`, the `lists` of variables, the `blocks` that define the model, and all other `steps`.

    `model_options` are those of all model blocks. A bare option is True, and a list is its names between spaces.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.names: dict[str, Declared] = {}
        self.lists: dict[str, list[str]] = {word: [] for word in keywords.LISTS}
        self.blocks: dict[str, list[Statement]] = {"model": [], "steady_state_model": [], "occbin_constraints": []}
        self.steps: list[Statement] = []
        self.external_functions: list[Statement] = []
        self.model_options: dict[str, str | bool] = {}
        for statement in scan(_WholeMatrices(source), self.names):
            word = statement.word
            if word in keywords.UNSUPPORTED_MODELS:
                raise statement.whole.error(f"{word}: {keywords.UNSUPPORTED_MODELS[word]}")
            if word in keywords.DECLARATIONS:
                self._declare(statement)
            elif word in keywords.LISTS:
                _, names = self.listed(statement.rest, "variable")
                self.lists[word] += names
            elif word == "change_type":
                self._change_type(statement)
            elif word == "model":
                self._model(statement)
            elif word in self.blocks:
                self.blocks[word].append(statement)
            elif word == "external_function":
                self.external_functions.append(statement)
            else:
                self.steps.append(statement)
        if not self.entries("model"):
            raise source.place(0).error("The file has no equations: a model block is missing or empty.")
        for step in self.steps:
            if "no_static" in self.model_options and step.word in ("steady", "check", "stoch_simul", "estimation"):
                warn_of_refusal(step.whole, f"{step.word} needs the static model, which no_static leaves out.")
        if "nostrict" in first_line_options(source.joined()):
            self._be_lenient()

    def of_kind(self, kind: str) -> list[str]:
        return [name for name, declared in self.names.items() if declared.kind == kind]

    def kind(self, name: str) -> str | None:
        return self.names[name].kind if name in self.names else None

    def entries(self, block: str) -> list[Span]:
        return [entry for statement in self.blocks[block] for entry in statement.body]

    def model_error(self, problem: str) -> ModFileError:
        """An error about the model as a whole, placed at the opening of its first block."""
        return self.blocks["model"][0].whole.error(problem)

    def undeclared(self, name: str) -> str:
        return f"{name!r} is not declared.{nearest(name, self.names)}"

    def require(self, name: str, span: Span, *kinds: str) -> str:
        """Return the name as plain text, if it is of one of these kinds."""
        if self.kind(name) in kinds:
            return str(name)
        if name in self.names:
            problem = f"{name} is a {self.kind(name)}; a {' or '.join(kinds)} is needed here."
        else:
            problem = self.undeclared(str(name))
        found = re.search(rf"\b{re.escape(name)}\b", span.text)
        raise span.error(problem, found.start() if found else None)

    def listed(self, span: Span, *kinds: str) -> tuple[dict[str, str | bool], list[str]]:
        """The options of a command, and the names after them."""
        options, *names = parsed(span, "command")
        return options or {}, [self.require(name, span, *kinds) for name in names]

    def _model(self, statement: Statement) -> None:
        self._declare_in_equations(statement.body)
        self.blocks["model"].append(replace(statement, body=tuple(map(implicit.without_marks, statement.body))))
        options, _ = self.listed(statement.rest)
        for option, value in options.items():
            if option not in _MODEL_OPTIONS:
                warn_of_refusal(statement.whole, f"model has no option {option}.{nearest(option, _MODEL_OPTIONS)}")
            if option == "differentiate_forward_vars" and isinstance(value, str):
                names = value.replace(",", " ").split()
                options[option] = " ".join(self.require(name, statement.rest, "variable") for name in names)
            if option == "balanced_growth_test_tol" and not re.fullmatch(_NUMBER, str(value)):
                raise statement.whole.error("balanced_growth_test_tol takes a number.")
        self.model_options |= options

    def _declare_in_equations(self, entries: tuple[Span, ...]) -> None:
        """Such names are in the order in which they first appear, wherever their declaration stands."""
        if not any("|" in entry.text or entry.text.startswith("[") for entry in entries):
            return
        found: dict[str, Declared | None] = {}
        for entry in entries:
            for name, kind, offset in implicit.declarations(entry):
                earlier = found.setdefault(name, self.names.get(name))
                if kind and earlier is None:
                    found[name] = Declared(kind)
                elif kind and earlier is not None and earlier.kind != kind:
                    raise entry.error(f"The name {name!r} is already declared as a {earlier.kind}.", offset)
        self.names.update({name: declared for name, declared in found.items() if declared is not None})

    def _change_type(self, statement: Statement) -> None:
        """The change holds in the whole file, and each name keeps its place in the order of declaration."""
        options, names = self.listed(statement.rest, "variable", "shock", "parameter")
        if len(options) != 1 or not options.keys() <= KINDS.keys():
            raise statement.whole.error("Write change_type(var), or varexo, varexo_det or parameters, and then names.")
        (word,) = options
        for name in names:
            self.names[name] = replace(self.names[name], kind=KINDS[word], deterministic=word == "varexo_det")

    def _be_lenient(self) -> None:
        """``nostrict``: unknown names in the model are shocks; unused variables, and their values, are dropped."""
        entries = self.entries("model")
        locals_ = {re.split(r"\W+", entry.text)[1] for entry in entries if entry.text.startswith("#")}
        used = set()
        changes = []
        for entry in entries:
            for node in implicit.names_read(entry):
                used.add(node.value)
                if node.kind == "name" and node.value not in self.names and node.value not in locals_:
                    self.names[node.value] = Declared("shock")
                    changes.append(f"{node.value} is not declared, and is taken as a varexo")
        for declared in self.names.values():
            if declared.trend is not None:
                used.update(re.findall(r"\w+", declared.trend[1].text))
        for name in self.of_kind("variable"):
            if name not in used:
                del self.names[name]
                changes.append(f"{name} is in no equation, and is dropped")
        for index, step in enumerate(self.steps):
            if step.word in ("initval", "endval", "histval"):
                by_name = [(re.split(r"\W", entry.text)[0], entry) for entry in step.body]
                self.steps[index] = replace(step, body=tuple(entry for name, entry in by_name if name in self.names))
                changes += [f"{step.word} sets {name} in vain" for name, _ in by_name if name not in self.names]
        if changes:
            warn_caller(f"{self.source.path}, under nostrict: {'; '.join(changes)}.", ModFileWarning)

    def _declare(self, statement: Statement) -> None:
        trend, span = _split_trend(statement.rest)
        if statement.word == "model_local_variable":
            return
        kind = KINDS.get(statement.word, "trend")
        if kind == "trend" and trend is None:
            raise statement.whole.error("A trend needs its growth factor: trend_var(growth_factor=...) name;")
        options, *entries = parsed(span, "declaration")
        if trend is not None and kind in ("shock", "parameter"):
            raise statement.whole.error("Only a variable can have a deflator.")
        if options or re.match(r"\s*\(\s*log\s*,", statement.rest.text):
            option = next(iter(options or ["log"]))
            warn_of_refusal(statement.whole, f"{statement.word} has no option {option}, so that is ignored.")
        for token, tex, attributes in entries:
            name = str(token)
            self._check_new_name(name, kind, span, token.start_pos)
            without_dollars = tex[1:-1] if tex else ""
            declared = Declared(kind, without_dollars, attributes or {}, trend, statement.word == "varexo_det")
            self.names.setdefault(name, declared)

    def _check_new_name(self, name: str, kind: str, span: Span, offset: int) -> None:
        is_keyword = name.lower() in keywords.BLOCKS or name.lower() in keywords.DECLARATIONS
        if is_keyword and "\n" in span.text[:offset]:
            raise span.error(f"Syntax error: unexpected {name!r}. Is a semicolon missing before it?", offset)
        if "." in name:
            raise span.error(f"The name {name!r} has a dot in it.", offset)
        if self.kind(name) not in (None, kind):
            raise span.error(f"The name {name!r} is already declared as a {self.kind(name)}.", offset)


def _split_trend(span: Span) -> tuple[tuple[Node, Span, bool] | None, Span]:
    """The trend in an option such as ``(deflator=A)``, if the declaration starts with one, and the text after it."""
    match = _TREND_OPTION.match(span.text)
    if match is None:
        return None, span
    end = _closing_bracket(span, match.end())
    formula = span[match.end() : end]
    is_additive = match[2].lower().startswith("log")
    return (parsed(formula, "expression"), formula, is_additive), span[end + 1 :]


def _closing_bracket(span: Span, start: int) -> int:
    """The offset of the bracket that closes the one that is open at `start`."""
    depth = 1
    for index in range(start, len(span.text)):
        depth += {"(": 1, ")": -1}.get(span.text[index], 0)
        if depth == 0:
            return index
    raise span.error("A bracket is not closed.")
