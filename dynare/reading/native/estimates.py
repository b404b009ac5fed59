"""Dynare's functions on the vector of estimated parameters."""

from functools import partial

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.values import Struct, Value, as_float, as_reals, as_text, as_texts, flat, known, to_value
from econblocks.dynare.reading.estimated_params import KINDS, Estimated, Subject
from econblocks.dynare.reading.native.lines import NativeLines


def offer_estimates(native: NativeLines, estimated: Estimated) -> None:
    native.offer("set_all_parameters", partial(_set_all, estimated))
    native.offer("get_posterior_parameters", partial(_posterior_values, native, estimated))


def _in_dynares_order(estimated: Estimated) -> list[Subject]:
    return sorted((estimated.subjects[name] for name in estimated.priors), key=lambda each: KINDS.index(each.kind))


def _field(structure: Value, *path: str) -> Value:
    for name in path:
        if not isinstance(known(structure), Struct) or name not in structure.fields:
            raise Unsupported(f"The field {name} is not available here.")
        structure = structure.fields[name]
    return structure


def _set_all(estimated: Estimated, arguments: list[Value], nargout: int) -> list[Value]:
    """``M_ = set_all_parameters(xparam1, estim_params_, M_)``."""
    subjects = _in_dynares_order(estimated)
    if len(arguments) != 3 or as_reals(arguments[0]).size != len(subjects):
        raise MatlabError("set_all_parameters takes a value for each estimated parameter, estim_params_ and M_.")
    model = arguments[2]
    parameter_names = as_texts(_field(model, "param_names"))
    shock_names = as_texts(_field(model, "exo_names"))
    parameters = as_reals(_field(model, "params")).copy()
    covariance = as_reals(_field(model, "Sigma_e")).copy()
    is_calibrated = (covariance != 0) & ~np.eye(len(covariance), dtype=bool)
    # The standard deviations come first, so a correlation finds them in place.
    for (kind, names), value in zip(subjects, flat(as_reals(arguments[0])), strict=True):
        if kind == "parameters":
            parameters[parameter_names.index(names[0])] = value
        elif kind == "shocks_std":
            position = shock_names.index(names[0])
            covariance[position, position] = value**2
        elif kind == "shocks_corr":
            pair = [shock_names.index(name) for name in names]
            covariance[pair, pair[::-1]] = value * np.sqrt(covariance[pair, pair].prod())
            is_calibrated[pair, pair[::-1]] = False
        else:
            raise Unsupported("set_all_parameters is not supported with estimated measurement errors.")
    if is_calibrated.any() and any(each.kind != "parameters" for each in subjects):
        raise Unsupported("set_all_parameters is not supported with both estimated shocks and calibrated covariances.")
    return [Struct({**model.fields, "params": parameters, "Sigma_e": covariance}, partial=True)]


def _posterior_values(native: NativeLines, estimated: Estimated, arguments: list[Value], nargout: int) -> list[Value]:
    """``get_posterior_parameters('mean', M_, estim_params_, oo_, options_)``, or Dynare 4's with the first alone."""
    if len(arguments) not in (1, 5, 6):
        raise MatlabError("get_posterior_parameters takes a statistic, M_, estim_params_, oo_ and options_.")
    results = arguments[3] if len(arguments) > 1 else native.structures.current("oo_")
    prefix = as_text(arguments[5]) if len(arguments) == 6 else "posterior_"
    statistics = _field(results, prefix + as_text(arguments[0]))
    values = [as_float(_field(statistics, kind, "_".join(names))) for kind, names in _in_dynares_order(estimated)]
    return [to_value(np.array(values))]
