"""Running the Python peers in their own interpreter, which need not have econblocks."""

import itertools
import json
import logging
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import sympy
from rows import Setting, Trial, Unavailable
from timing import WARM_UPS, Values, nearby

from econblocks import Economy, solvers


def dsgelab_trials(setting: Setting, text: str, mode: Values, data: str, presample: int) -> tuple[str, list[Trial]]:
    return _run(setting, "dsgelab", model=text, points=_points(setting, mode), data=data, presample=presample)


def geconpy_trials(
    setting: Setting, economy: Economy, mode: Values, data: str, presample: int
) -> tuple[str, list[Trial]]:
    """Its observation equation has no constant, so it is handed the observables' steady state at each point."""
    points = _points(setting, mode)
    observed = data.splitlines()[0].split(",")[1:]
    levels = [solvers.steady_state(economy.with_parameters(p)).sel(variable=observed).values.tolist() for p in points]
    job = {"points": points, "levels": levels, "fixed": dict(economy.parameters), "data": data, "presample": presample}
    return _run(setting, "gEconpy", model=gcn(economy), **job)


def gcn(economy: Economy) -> str:
    """A linear economy in gEconpy's language, in deviations from its steady state.

    Each slope is a derived parameter, which spares gEconpy minutes of simplifying.
    """
    dated = {*economy.variables, *economy.shocks}
    identities = []
    slopes: dict[sympy.Expr, str] = {}
    for equation in economy.equations:
        residual = equation.left - equation.right
        terms = []
        for symbol in sorted((s for s in residual.free_symbols if s.label in dated), key=str):
            slope = residual.diff(symbol)
            name = f"({slope})" if slope.is_number else slopes.setdefault(slope, f"slope_{len(slopes)}")
            terms.append(f"{name} * {symbol.label}[{symbol.lead or ''}]")
        identities.append(f"{' + '.join(terms)} = 0;")
    used = sorted({str(name) for slope in slopes for name in slope.free_symbols})
    calibration = [f"{name} = {economy.parameters[name]!r};" for name in used]
    calibration += [f"{name} = {_spelled(slope)};" for slope, name in slopes.items()]
    shocks = [f"{name}[];" for name in economy.shocks]
    zeros = [f"{name}[ss] = 0;" for name in economy.variables]
    parts = _braced("identities", identities), _braced("shocks", shocks), _braced("calibration", calibration)
    steady_state = _braced("block STEADY_STATE", [_braced("identities", zeros)])
    return "\n".join([_braced("options", ["linear = True;"]), steady_state, _braced("block ECONOMY", parts)])


def _braced(title: str, lines: Iterable[str]) -> str:
    return "\n".join([title, "{", *lines, "};"])


def _spelled(expression: sympy.Expr) -> str:
    return str(expression).replace("**", "^")


def _points(setting: Setting, mode: Values) -> list[Values]:
    return list(itertools.islice(nearby(mode), 1 + WARM_UPS + setting.effort.most))


def _run(setting: Setting, package: str, **job: Any) -> tuple[str, list[Trial]]:
    try:
        asked = f"from importlib.metadata import version; print(version({package!r}))"
        version = subprocess.run([setting.peer_python, "-c", asked], capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise Unavailable(f"{package} is not installed for the Python given by --peer-python") from None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.json").write_text(json.dumps({**job, "effort": vars(setting.effort)}))
        script = Path(__file__).with_name(f"peer_{package.lower()}.py")
        done = subprocess.run([setting.peer_python, script, folder], capture_output=True, text=True)
        if done.returncode:
            raise Unavailable(f"{package} failed: {done.stderr[-1500:]}")
        results = json.loads(Path(folder, "trials.json").read_text())
    logging.info("%s: %s", package, results)
    return f"{package} {version.strip()}", [Trial(label, np.array(answer), time) for label, answer, time in results]
