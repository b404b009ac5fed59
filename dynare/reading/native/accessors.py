"""Dynare's functions that MATLAB code calls to set a value or to carry out a command."""

from collections.abc import Callable
from functools import partial

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.values import Struct, Unknown, Value, as_float, as_texts
from econblocks.dynare.reading.native.lines import NativeLines
from econblocks.dynare.reading.outline import Outline
from econblocks.dynare.reading.shocks import Shocks
from econblocks.dynare.reading.workspace import Missing, Number, Workspace

Act = Callable[[str, dict[str, str | bool], list[str]], None]

_PLAIN_COMMANDS = ("steady", "check", "perfect_foresight_setup", "perfect_foresight_solver", "simul")


def offer_accessors(native: NativeLines, workspace: Workspace, shocks: Shocks) -> None:
    native.offer("set_param_value", partial(_set_parameter, workspace))
    native.offer("set_shock_stderr_value", partial(_set_std, workspace, shocks))


def offer_commands(native: NativeLines, outline: Outline, act: Act) -> None:
    """Loops and helper files call the functions behind the commands, with the options as they stand."""
    for name in _PLAIN_COMMANDS:
        native.offer(name, partial(_plain_command, native, act, name), is_command=True)
    native.offer("stoch_simul", partial(_stoch_simul, native, outline, act), is_command=True)
    native.offer("resol", partial(_resol, native, act), is_command=True)


def _own_arguments(native: NativeLines, arguments: list[Value]) -> list[Value]:
    """The arguments other than Dynare's structures, which must be the global ones."""
    structures = [each for each in arguments if isinstance(each, Struct)]
    if not all(map(native.structures.is_current, structures)):
        raise Unsupported("A command can be given M_, options_ and oo_ here, but no copies of them.")
    return [each for each in arguments if not isinstance(each, Struct)]


def _plain_command(native: NativeLines, act: Act, name: str, arguments: list[Value], nargout: int) -> list[Value]:
    if _own_arguments(native, arguments) or nargout:
        raise Unsupported(f"{name} is not supported with such arguments or outputs.")
    act(name, {}, [])
    return []


def _stoch_simul(native: NativeLines, outline: Outline, act: Act, arguments: list[Value], nargout: int) -> list[Value]:
    """``[info, oo_, options_, M_] = stoch_simul(M_, options_, oo_, names)``, or Dynare 4's ``stoch_simul(names)``."""
    names = [name for each in _own_arguments(native, arguments) for name in as_texts(each)]
    for name in names:
        if outline.kind(name) != "variable":
            raise MatlabError(f"{name!r} is not a variable.")
    act("stoch_simul", {"order": _order(native)}, names)
    return [native.structures.current(name) for name in ("info", "oo_", "options_", "M_")[:nargout]]


def _resol(native: NativeLines, act: Act, arguments: list[Value], nargout: int) -> list[Value]:
    """``[dr, info, M_, oo_] = resol(0, M_, options_, oo_)``. Dynare 4's has options_ before oo_, as a fifth output."""
    flags = _own_arguments(native, arguments) if len(arguments) == 4 else []
    if len(flags) != 1 or as_float(flags[0]) or nargout > 5:
        raise Unsupported("resol is supported as resol(0, M_, options_, oo_).")
    structures = native.structures
    earlier = structures.current("oo_").fields.get("dr", {})
    act("resol", {"order": _order(native)}, [])
    results = structures.current("oo_")
    # Only the caller's assignment changes the global oo_.
    structures.publish("oo_.dr", earlier)
    rule = results.fields["dr"]
    others = [structures.current("options_")] if nargout == 5 else []
    return [rule, rule.fields["info"], structures.current("M_"), *others, results][: max(nargout, 1)]


def _order(native: NativeLines) -> str:
    return f"{as_float(native.structures.current('options_').fields['order']):g}"


def _name_and_value(workspace: Workspace, arguments: list[Value], kind: str) -> tuple[str, Number]:
    if len(arguments) != 2:
        raise MatlabError("This function takes a name and a value.")
    name = workspace.matlab.text(arguments[0])
    value = arguments[1]
    if workspace.outline.kind(name) != kind:
        raise workspace.matlab.place.error(f"There is no such {kind}: {workspace.outline.undeclared(name)}")
    return name, Missing(value.place, value.reason) if isinstance(value, Unknown) else as_float(value)


def _set_parameter(workspace: Workspace, arguments: list[Value], nargout: int) -> list[Value]:
    name, value = _name_and_value(workspace, arguments, "parameter")
    workspace.set_parameter(name, value)
    workspace.set_scalar(name, value)
    return []


def _set_std(workspace: Workspace, shocks: Shocks, arguments: list[Value], nargout: int) -> list[Value]:
    name, std = _name_and_value(workspace, arguments, "shock")
    shocks.covariances[name, name] = std * std if isinstance(std, float) else std
    return []
