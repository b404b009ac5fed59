"""``M_``, ``oo_`` and ``options_``, as a file's MATLAB code sees them.

The workspace stays the one place of truth. It is copied into the structures before MATLAB code runs, and what the code
has written is read back after it. MATLAB values are never changed in place, so an edit shows as a new object.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from econblocks.core.errors import EconblocksError
from econblocks.dynare.matlab.values import EMPTY, Struct, Unknown, Value, flat, to_value
from econblocks.dynare.reading.levels import Levels
from econblocks.dynare.reading.native.fields import DYNARE_OPTIONS, MODEL_FIELDS
from econblocks.dynare.reading.outline import Outline
from econblocks.dynare.reading.shocks import Shocks
from econblocks.dynare.reading.workspace import Missing, Number, Workspace, as_matlab
from econblocks.dynare.syntax.source import Place

STRUCTURES = ("M_", "oo_", "options_")
# These hold the priors and the data of an estimation. They are not shown, and may not be written to.
_HIDDEN = ("estim_params_", "bayestopt_", "dataset_", "dataset_info", "estimation_info")
GLOBALS = (*STRUCTURES, *_HIDDEN, "ys0_", "ex0_")

# Dynare's defaults, for the options that files read.
_OPTIONS = {
    **{"irf": 40, "order": 2, "periods": 0, "drop": 100, "ar": 5, "replic": 50, "simul_replic": 1, "hp_filter": 0},
    **{"solve_algo": 4, "solve_tolf": 2.0 ** (-52 / 3), "solve_tolx": 2.0 ** (-104 / 3), "qz_criterium": EMPTY},
    **dict.fromkeys(("noprint", "nograph", "nocorr", "nomoments", "nofunctions", "TeX", "debug"), False),
    **dict.fromkeys(("pruning", "loglinear", "relative_irf", "ramsey_policy", "discretionary_policy"), False),
}
# Edits to these go into the workspace.
_FOLLOWED = (
    *("M_.params", "M_.Sigma_e", "ys0_", "ex0_"),
    *("oo_.steady_state", "oo_.exo_steady_state", "oo_.exo_det_steady_state"),
)
# Of the fields that Dynare has in M_, these only label its tables and name its files.
_LABELS = ("_names_tex", "_names_long", "_partitions", "fname", "dname")
# These make it another model, so that even `read` cannot go on.
_OTHER_MODELS = (
    "risky_steadystate",
    "partial_information",
    "ramsey_policy",
    "discretionary_policy",
    "steadystate_flag",
)


def shocks_of(outline: Outline, deterministic: bool) -> list[str]:
    return [name for name in outline.of_kind("shock") if outline.names[name].deterministic == deterministic]


def description(outline: Outline, name: str) -> dict[str, Any]:
    """The fields of ``M_`` that never change. They know the declared variables only, not Dynare's auxiliary ones."""
    groups = {
        "endo": outline.of_kind("variable"),
        "exo": shocks_of(outline, deterministic=False),
        "exo_det": shocks_of(outline, deterministic=True),
        "param": outline.of_kind("parameter"),
    }
    fields: dict[str, Any] = {"fname": name, "dname": name, "orig_endo_nbr": len(groups["endo"])}
    for group, names in groups.items():
        declared = [(name, outline.names[name]) for name in names]
        fields[f"{group}_nbr"] = len(names)
        fields[f"{group}_names"] = names
        fields[f"{group}_names_tex"] = [each.tex or name.replace("_", r"\_") for name, each in declared]
        fields[f"{group}_names_long"] = [str(each.attributes.get("long_name", name)) for name, each in declared]
    return fields


def with_field(holder: Value, path: Sequence[str], value: Value) -> Value:
    """A struct with the value at a path of fields. The structs that this makes are partial, as Dynare's are here."""
    if not path:
        return value
    fields = holder.fields if isinstance(holder, Struct) else {}
    return Struct({**fields, path[0]: with_field(fields.get(path[0]), path[1:], value)}, partial=True)


def differences(old: Value, new: Value, path: str) -> Iterator[tuple[str, Value]]:
    """The dotted fields that hold something else now. One that was removed holds None."""
    if old is new:
        return
    if isinstance(new, Struct) and (old is None or isinstance(old, Struct)):
        before = old.fields if old else {}
        for name in {**before, **new.fields}:
            yield from differences(before.get(name), new.fields.get(name), f"{path}.{name}")
    else:
        yield path, new


class Structures:
    """Keeps the structures in step with the workspace.

    `options` and `results` are the edits to ``options_`` and ``oo_`` that no command has taken yet, by dotted field,
    each with its value and its line. `refuse(place, what)` is told of an edit that cannot be followed.
    """

    def __init__(
        self, workspace: Workspace, shocks: Shocks, levels: Levels, name: str, refuse: Callable[[Place, str], None]
    ) -> None:
        self._workspace = workspace
        self._shocks = shocks
        self._levels = levels
        self._refuse = refuse
        outline = workspace.outline
        self._variables = outline.of_kind("variable")
        self._stochastic = shocks_of(outline, deterministic=False)
        self._deterministic = shocks_of(outline, deterministic=True)
        self._shown: dict[str, Value] = {}
        self._of_structure: dict[str, Value] = {}
        self._waiting: dict[str, Any] = {f"M_.{field}": value for field, value in description(outline, name).items()}
        self._waiting |= {f"options_.{field}": value for field, value in _OPTIONS.items()}
        self._waiting["options_.varobs"] = outline.lists["varobs"]
        self._waiting["options_.linear"] = "linear" in outline.model_options
        self.options: dict[str, tuple[Value, Place]] = {}
        self.results: dict[str, tuple[Value, Place]] = {}
        self.taken: set[str] = set()
        # After stoch_simul with loglinear, Dynare holds the logs of the steady state.
        self.in_logs = False
        for variable in GLOBALS:
            workspace.matlab.declare_global(variable)
        workspace.refresh = self._refresh

    def publish(self, field: str, value: Any) -> None:
        """Set a dotted field or a variable, before the next MATLAB line runs. A function is called only then."""
        for held in (self._waiting, self.results):
            for other in [other for other in held if f"{other}.".startswith(f"{field}.")]:
                del held[other]
        self._waiting[field] = value

    def take(self, field: str) -> np.ndarray | None:
        """The numbers that MATLAB code has written to a field of ``oo_`` since it was published, if it has."""
        if field not in self.results:
            return None
        value, place = self.results.pop(field)
        self.taken.add(field)
        if isinstance(value, Unknown):
            raise place.error(f"{value.reason} So {field} has no known value.")
        if not (isinstance(value, np.ndarray) and value.dtype.kind in "fb"):
            raise place.error(f"{field} must hold real numbers.")
        return value.astype(float)

    def current(self, name: str) -> Value:
        """A structure or a variable, with all that has been published."""
        matlab = self._workspace.matlab
        self.show(matlab.place)
        return matlab.get(name)

    def is_current(self, structure: Value) -> bool:
        return any(structure is self._shown[name] for name in STRUCTURES)

    def show(self, place: Place) -> None:
        """Copy the workspace, and what commands have published, into MATLAB's variables."""
        matlab = self._workspace.matlab
        for name in _HIDDEN:
            self._shown.setdefault(name, Struct({}, partial=True))
        matlab.parameters = {name: as_matlab(value) for name, value in self._workspace.parameters.items()}
        waiting = self._waiting | self._state()
        self._waiting = {}
        for field, given in waiting.items():
            name, *path = field.split(".")
            value = _converted(given, place)
            if name == "M_" and field not in _FOLLOWED:
                self._of_structure[field] = value
            if name in GLOBALS:
                self._shown[name] = with_field(self._shown.get(name), path, value)
            else:
                matlab.set(name, with_field(matlab.variables.get(name), path, value))
        for name, value in self._shown.items():
            matlab.declare_global(name)
            matlab.globals[name] = value

    def _refresh(self, fully: bool) -> None:
        if fully or self._waiting:
            self.show(self._workspace.matlab.place)

    def _state(self) -> dict[str, Any]:
        """The fields that Dynare's own statements set."""
        workspace = self._workspace
        initial = self._levels.initial
        levels = _array(workspace.levels, self._variables)
        shocks = self._stochastic
        pairs = [(a, b) if i <= j else (b, a) for i, a in enumerate(shocks) for j, b in enumerate(shocks)]
        return {
            "M_.params": _array(workspace.parameters, workspace.outline.of_kind("parameter"), math.nan),
            "M_.Sigma_e": _array(self._shocks.covariances, pairs, 0.0, columns=len(shocks)),
            "oo_.steady_state": _logs(levels) if self.in_logs else levels,
            "oo_.exo_steady_state": _array(workspace.levels, shocks),
            "oo_.exo_det_steady_state": _array(workspace.levels, self._deterministic),
            "ys0_": EMPTY if initial is None else _array(initial, self._variables),
            "ex0_": EMPTY if initial is None else _array(initial, shocks),
        }

    def read_back(self, locate: Callable[[str], Place]) -> None:
        """Follow, keep or refuse each edit since `show`. `locate` finds the line that wrote to a field."""
        for name, shown in self._shown.items():
            current = self._workspace.matlab.globals.get(name, EMPTY)
            if current is shown or (name in (*STRUCTURES, *_HIDDEN) and _is_cleared(current)):
                continue
            if isinstance(current, Unknown):
                self._refuse(current.place, f"{current.reason.rstrip('.')}, so the assignment to {name}")
                continue
            for field, value in differences(shown, current, name):
                # An earlier copy of M_ lacks what commands have said of the model's structure since.
                if field in self._of_structure and (value is None or _is_equal(value, self._of_structure[field])):
                    self._waiting[field] = self._of_structure[field]
                    continue
                self._edit(field, value, value.place if isinstance(value, Unknown) else locate(field))
            self._shown[name] = current

    def _edit(self, field: str, value: Value, place: Place) -> None:
        name, _, path = field.partition(".")
        first = path.partition(".")[0]
        if field == "oo_.steady_state" and self.in_logs:
            self._refuse(place, "It is in logs after loglinear, so the assignment to oo_.steady_state")
        elif field in _FOLLOWED:
            self._follow(field, value, place)
        elif name == "options_" and path and first not in _OTHER_MODELS:
            if is_dynares(field):
                self.options[path] = (value, place)
        elif name == "oo_" and path:
            self.results[field] = (value, place)
        elif is_dynares(field):
            self._refuse(place, f"The assignment to {field}")

    def _follow(self, field: str, value: Value, place: Place) -> None:
        """Put an edited vector or matrix into the workspace."""
        workspace = self._workspace
        names = {
            "M_.params": workspace.outline.of_kind("parameter"),
            "oo_.steady_state": self._variables,
            "ys0_": self._variables,
            "oo_.exo_det_steady_state": self._deterministic,
        }.get(field, self._stochastic)
        count = len(names) ** 2 if field == "M_.Sigma_e" else len(names)
        if field in ("ys0_", "ex0_") and _is_cleared(value):
            self._levels.initial = None
        elif not (isinstance(value, np.ndarray) and value.dtype.kind in "fb" and value.size == count):
            cause = value.reason.rstrip(".") if isinstance(value, Unknown) else f"It is not {count} real numbers"
            self._refuse(place, f"{cause}, so the assignment to {field}")
        elif field == "M_.Sigma_e":
            self._set_covariances(value.astype(float).reshape(len(names), -1), place)
        else:
            self._set_values(field, dict(zip(names, flat(value.astype(float)).tolist(), strict=True)))

    def _set_values(self, field: str, values: dict[str, float]) -> None:
        workspace = self._workspace
        if field == "M_.params":
            for name, value in values.items():
                if name in workspace.parameters or not math.isnan(value):
                    workspace.set_parameter(name, value)
        elif field in ("ys0_", "ex0_"):
            self._levels.initial = {**(self._levels.initial or workspace.levels), **values}
        else:
            workspace.levels.update(values)

    def _set_covariances(self, matrix: np.ndarray, place: Place) -> None:
        is_symmetric = np.allclose(matrix, matrix.T, rtol=1e-12, atol=0)
        if not (is_symmetric and np.isfinite(matrix).all() and (np.diag(matrix) >= 0).all()):
            self._refuse(place, "It is no covariance matrix, so the assignment to M_.Sigma_e")
            return
        covariances = self._shocks.covariances
        for row, column in zip(*np.triu_indices(len(matrix)), strict=True):
            pair = (self._stochastic[row], self._stochastic[column])
            if matrix[row, column] != covariances.get(pair, 0.0):
                covariances[pair] = float(matrix[row, column])
                self._shocks.given_correlations.pop(pair, None)


def is_dynares(field: str) -> bool:
    """Whether a dotted field may matter to Dynare: it is not one of the user's own, nor a label."""
    name, _, path = field.partition(".")
    first = path.partition(".")[0]
    if name == "M_" and path:
        return first in MODEL_FIELDS and not first.endswith(_LABELS)
    return first in DYNARE_OPTIONS if name == "options_" and path else True


def _is_equal(first: Value, second: Value) -> bool:
    are_numbers = all(isinstance(each, np.ndarray) and each.dtype.kind in "fb" for each in (first, second))
    return first is second or (are_numbers and np.array_equal(first, second))


def _is_cleared(value: Value) -> bool:
    return isinstance(value, np.ndarray) and value.size == 0


def _array(numbers: Mapping[Any, Number], keys: Sequence[Any], default: float = 0.0, columns: int = 1) -> Value:
    """The numbers under these keys. If any is missing, the whole is unknown, since NaN would pass for a value."""
    values = [numbers.get(key, default) for key in keys]
    for value in values:
        if isinstance(value, Missing):
            return Unknown(value.place, value.reason)
    return np.array(values, float).reshape(-1, columns) if values else EMPTY


def _logs(levels: Value) -> Value:
    with np.errstate(all="ignore"):
        return levels if isinstance(levels, Unknown) else np.log(levels)


def _converted(given: Any, place: Place) -> Value:
    """A published value as MATLAB's. Its structs are partial: Dynare's may have fields that we do not compute."""
    try:
        value = given() if callable(given) else given
    except EconblocksError as error:
        return Unknown(place, str(error).splitlines()[0])
    if isinstance(value, Mapping):
        return Struct({name: _converted(item, place) for name, item in value.items()}, partial=True)
    return to_value(value.copy() if isinstance(value, np.ndarray) else value)
