"""The interpreter for a .mod file: MATLAB, with those functions of Dynare's that need no command behind them."""

from collections.abc import Mapping

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.interpreter import Builtin, Interpreter
from econblocks.dynare.matlab.library.registry import builtin, enter_table
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import (
    Struct,
    Unknown,
    Value,
    as_float,
    as_reals,
    as_text,
    as_texts,
    known,
    to_value,
)
from econblocks.solvers.numerics.filters import hp_cycle

# These print, draw or write. Results are in the workspace anyway, and only `run` has draws to seed.
_REPORTS = """resid dyntable dyn_latex_table dyn_figure dyn_saveas skipline collect_latex_files write_latex_definitions
write_latex_parameter_table write_latex_prior_table generate_trace_plots trace_plot mh_autocorrelation_function
disp_dr model_diagnostics model_info set_dynare_seed send_irfs_to_workspace send_endogenous_variables_to_workspace
send_exogenous_variables_to_workspace"""


class _Pinned(dict):
    """Variables, of which the first keep their values."""

    def __init__(self, values: Mapping[str, float]) -> None:
        super().__init__({name: to_value(value) for name, value in values.items()})
        self._names = frozenset(values)

    def __setitem__(self, name: str, value: Value) -> None:
        if name not in self._names:
            super().__setitem__(name, value)


class DynareInterpreter(Interpreter):
    """Functions that are put into `offered` can be called from then on. The `fixed` variables never change."""

    def __init__(self, folder: Folder, fixed: Mapping[str, float]) -> None:
        self.offered: dict[str, Builtin] = {}
        super().__init__(folder, self.offered)
        if fixed:
            self.variables = self.frame.variables = _Pinned(fixed)
        # The parameters by name, where one of them may be unknown and the others not.
        self.parameters: Mapping[str, Value] = {}


def _model_field(run: Runtime, name: str) -> Value:
    model = known(run.globals.get("M_"))
    if not isinstance(model, Struct) or name not in model.fields:
        raise Unsupported(f"M_.{name} is not there.")
    return model.fields[name]


def _position(run: Runtime, name: Value, among: str) -> int:
    names = as_texts(_model_field(run, among))
    if as_text(name) not in names:
        raise MatlabError(f"{as_text(name)!r} is not in M_.{among}.")
    return names.index(as_text(name))


@builtin("get_param_by_name")
def get_param_by_name(name: Value, *, run: Runtime) -> Value:
    position = _position(run, name, "param_names")
    values = _model_field(run, "params")
    if isinstance(values, Unknown) and isinstance(run, DynareInterpreter):
        return run.parameters.get(as_text(name), values)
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


@builtin(_REPORTS, holds=True)
def report(*arguments: Value, run: Runtime, nargout: int) -> tuple[Value, ...]:
    run.skip()
    return (Unknown(run.place, "This report is passed over, and so gives no value."),) * nargout


enter_table(
    {
        "user_has_matlab_license user_has_octave_forge_package": lambda name: True,
        "matlab_ver_less_than octave_ver_less_than": lambda version: False,
        "dynare_version": lambda: "5.3",
    }
)
