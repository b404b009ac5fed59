"""The interpreter for a .mod file: MATLAB, with those functions of Dynare's that need no command behind them."""

import re
from collections.abc import Mapping
from itertools import zip_longest

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.interpreter import Builtin, Interpreter
from econblocks.dynare.matlab.library.registry import along, builtin, enter_table
from econblocks.dynare.matlab.library.roots import fsolve
from econblocks.dynare.matlab.limits import check_shape
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import (
    EMPTY,
    Struct,
    Unknown,
    Value,
    as_float,
    as_integer,
    as_reals,
    as_text,
    as_texts,
    flat,
    is_cell,
    is_text,
    known,
    to_value,
)
from econblocks.dynare.reading.native.pinned import Pinned
from econblocks.dynare.syntax.source import Place
from econblocks.solvers.numerics.filters import hp_cycle

# These print, draw or write. Results are in the workspace anyway, and only `run` has draws to seed.
_REPORTS = """resid dyntable dyn_latex_table dyn_figure dyn_saveas skipline collect_latex_files write_latex_definitions
write_latex_parameter_table write_latex_prior_table generate_trace_plots trace_plot mh_autocorrelation_function
disp_dr model_diagnostics model_info set_dynare_seed send_irfs_to_workspace send_endogenous_variables_to_workspace
send_exogenous_variables_to_workspace mh_optimal_bandwidth kernel_density_estimate set_dynare_threads"""
# These change Dynare's structures even where only their output is asked for.
_UNSUPPORTED_COMMANDS = """dynare dynare_estimation dynare_estimation_1 extended_path osr ramsey_policy
discretionary_policy dynare_identification dynare_sensitivity"""
# Stands for prior_function and posterior_function, which do nothing but fill a field of oo_.
FUNCTION_OF_DRAWS = "dynare_function_of_draws__"
# The residual at which Dynare takes equations for solved.
_SOLVE_TOLERANCE = 2.0 ** (-52 / 3)


class DynareInterpreter(Interpreter):
    """Functions that are put into `offered` can be called from then on. The `fixed` variables never change."""

    def __init__(self, folder: Folder, fixed: Mapping[str, float]) -> None:
        self.offered: dict[str, Builtin] = {}
        super().__init__(folder, self.offered)
        if fixed:
            self.variables = self.frame.variables = Pinned(fixed)
            self.globals = Pinned(fixed)
        # The parameters by name, where one of them may be unknown and the others not.
        self.parameters: Mapping[str, Value] = {}
        # What the user is to be told, each with the first line at which it came up.
        self.notices: dict[str, Place] = {}

    def text(self, value: Value) -> str:
        """Dynare 4's ``[M_.param_names(i, :) ' = 0']`` was text. Now that names are cells, it is a row of cells."""
        if not (is_cell(value) and value.shape == (1, value.size) and value.size and all(map(is_text, value.flat))):
            return as_text(value)
        self.notices.setdefault("A cell is read as the text that it was in Dynare 4; 5.3 would stop", self.place)
        return "".join(as_texts(value))


def _model_field(run: Runtime, name: str) -> Value:
    model = known(run.globals.get("M_"))
    if not isinstance(model, Struct) or name not in model.fields:
        raise Unsupported(f"M_.{name} is not there.")
    return model.fields[name]


def _position(run: Runtime, name: Value, among: str) -> int:
    names = as_texts(_model_field(run, among))
    if run.text(name) not in names:
        raise MatlabError(f"{run.text(name)!r} is not in M_.{among}.")
    return names.index(run.text(name))


@builtin("get_param_by_name")
def get_param_by_name(name: Value, *, run: Runtime) -> Value:
    position = _position(run, name, "param_names")
    values = _model_field(run, "params")
    if isinstance(values, Unknown) and isinstance(run, DynareInterpreter):
        return run.parameters.get(run.text(name), values)
    return as_reals(values).flat[position]


@builtin("set_param_value", acts=True)
def set_param_value(name: Value, value: Value, *, run: Runtime) -> None:
    """As a steady-state file meets it. The .mod file's own lines are offered one that sets the workspace."""
    values = as_reals(_model_field(run, "params")).copy()
    values.flat[_position(run, name, "param_names")] = as_float(value)
    run.globals["M_"] = Struct({**run.globals["M_"].fields, "params": values}, partial=True)
    run.base.set(as_text(name), value)


@builtin("get_shock_stderr_by_name")
def get_shock_stderr_by_name(name: Value, *, run: Runtime) -> Value:
    position = _position(run, name, "exo_names")
    return np.sqrt(as_reals(_model_field(run, "Sigma_e"))[position, position])


@builtin("sample_hp_filter")
def sample_hp_filter(series: Value, smoothing: Value) -> tuple[np.ndarray, np.ndarray]:
    """The trend and the cycle of each column."""
    cycle = hp_cycle(as_reals(series), as_float(smoothing))
    return series - cycle, cycle


@builtin("varlist_indices")
def varlist_indices(wanted: Value, among: Value) -> tuple[Value, int]:
    """The positions of names in a list, each once, and their number."""
    names = as_texts(among)
    distinct = list(dict.fromkeys(as_texts(wanted)))
    for name in distinct:
        if name not in names:
            raise MatlabError(f"{name!r} is not a variable of the model.")
    positions = np.array([[names.index(name) + 1.0 for name in distinct]])
    if not distinct:
        return EMPTY, 0
    return positions if is_cell(wanted) and len(wanted) == 1 else positions.T, len(distinct)


@builtin("demean")
def demean(series: Value) -> Value:
    numbers, axis = along(as_reals(series), None)
    return numbers - numbers.mean(axis=axis, keepdims=True)


@builtin("lagmatrix")
def lagmatrix(series: Value, lags: Value) -> Value:
    """The columns at the first lag, then at the next. What lies outside the sample is NaN."""
    columns = as_reals(series.T if len(series) == 1 else series)
    check_shape((columns.size, lags.size))
    blocks = []
    for lag in flat(as_reals(lags)):
        rows = np.arange(len(columns)) - as_integer(to_value(lag))
        is_inside = (rows >= 0) & (rows < len(columns))
        blocks.append(np.where(is_inside[:, None], columns[rows % len(columns)], np.nan))
    return np.hstack(blocks)


@builtin("ver_less_than")
def ver_less_than(first: Value, second: Value) -> bool:
    versions = [[int(number) for number in re.findall(r"\d+", as_text(each))] for each in (first, second)]
    for one, other in zip_longest(*versions, fillvalue=0):
        if one != other:
            return one < other
    return False


@builtin("dynare_solve")
def dynare_solve(function: Value, start: Value, options: Value, *extra: Value, run: Runtime) -> tuple:
    """A root, whether the search failed, and the residuals."""
    root, residuals, *_ = fsolve(function, start, EMPTY, *extra, run=run, nargout=2)
    is_solved = np.isrealobj(root) and np.abs(residuals).max() <= _SOLVE_TOLERANCE
    return root, not is_solved, residuals


@builtin("add_auxiliary_variables_to_steadystate", holds=True)
def with_auxiliary_variables(levels: Value, *_: Value) -> Value:
    """MATLAB code sees only the declared variables here."""
    return levels


@builtin("datatomfile", acts=True)
def datatomfile(file: Value, listed: Value = EMPTY, renamed: Value = None, *, run: Runtime) -> None:
    """Keep the simulated series as a data file that later commands can read. Nothing goes to the disk."""
    variables = as_texts(listed) or as_texts(_model_field(run, "endo_names"))
    names = variables if renamed is None else as_texts(renamed)
    if len(names) != len(variables):
        raise MatlabError("datatomfile needs as many names as variables.")
    rows = [_position(run, to_value(variable), "endo_names") for variable in variables]
    paths = known(run.globals["oo_"]).fields.get("endo_simul", Unknown(run.place, "There has been no simulation."))
    run.skip()
    series = {
        name: paths if isinstance(paths, Unknown) else as_reals(paths)[row, :, None]
        for name, row in zip(names, rows, strict=True)
    }
    run.folder.write(f"{as_text(file)}.m", series)


@builtin(FUNCTION_OF_DRAWS)
def function_of_draws(command: Value, *, run: Runtime) -> Value:
    name = as_text(command)
    if isinstance(run, DynareInterpreter):
        run.notices.setdefault(f"Skipped {name}, so oo_.{name}_results has no value", run.place)
    return Unknown(run.place, f"{name} is not carried out, and so gives no results.")


@builtin(_UNSUPPORTED_COMMANDS, acts=True, holds=True)
def unsupported_command(*arguments: Value, run: Runtime, nargout: int) -> tuple[Value, ...]:
    cause = Unknown(run.place, "This function is not supported; use the command of the .mod file.")
    run.doubt(cause)
    return (cause,) * nargout


@builtin(_REPORTS, holds=True)
def report(*arguments: Value, run: Runtime, nargout: int) -> tuple[Value, ...]:
    run.skip()
    return (Unknown(run.place, "This report is passed over, and so gives no value."),) * nargout


enter_table(
    {
        "user_has_matlab_license user_has_octave_forge_package": lambda name: True,
        "matlab_ver_less_than octave_ver_less_than": lambda version: False,
        "isoctave": lambda: False,
        "dynare_version": lambda: "5.3",
    }
)
