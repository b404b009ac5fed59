"""One log likelihood from new parameter values, solution included."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import peers
from dynare_trials import DEFAULTS, REDUCTIONS, Options, dynare_trials
from models import read_text, values_of
from rows import Row, Setting, Trial, Unavailable, judged
from timing import Values, median_seconds, nearby, warmed

from econblocks import economies, estimation

FILTERS = [
    {"fast_kalman_filter": "options_.fast_kalman_filter = true;"},
    {"lyapunov=doubling": "options_.lyapunov_db = true;"},
    REDUCTIONS,
]
# The default, solve_algo=4, takes seconds on `risk_shocks`.
STEADY_STATES = {f"solve_algo={number}": f"options_.solve_algo = {number};" for number in (9, 1)}
SMETS_WOUTERS = "Smets-Wouters likelihood, 160 quarters"
PRESAMPLE = 4


def smets_wouters(setting: Setting) -> Iterator[Row]:
    text, mode, data, ours = _smets_wouters(setting)
    trials = [
        trial
        for build in ("", "block", "block, bytecode")
        for trial in _dynare(setting, text, mode, data, PRESAMPLE, {}, [DEFAULTS, *FILTERS], build)
    ]
    yield ours.against(SMETS_WOUTERS, 20, trials)


def geconpy(setting: Setting) -> Iterator[Row]:
    text, mode, data, ours = _smets_wouters(setting)
    name, trials = peers.geconpy_trials(setting, read_text(text), mode, data, PRESAMPLE)
    yield ours.against(SMETS_WOUTERS, 5, trials, name)


def dsgelab(setting: Setting) -> Iterator[Row]:
    text, mode, data, ours = _smets_wouters(setting)
    name, trials = peers.dsgelab_trials(setting, text, mode, data, PRESAMPLE)
    yield ours.against(SMETS_WOUTERS, None, trials, name)


@cache
def _smets_wouters(setting: Setting) -> tuple[str, Values, str, "Ours"]:
    """The paper's sample, from the stationary distribution, with every estimated parameter moved."""
    if setting.dsge_mod is None:
        raise Unavailable("it needs --dsge-mod")
    path = setting.dsge_mod / "Smets_Wouters_2007" / "Smets_Wouters_2007.mod"
    if not path.exists():
        raise Unavailable(f"{path.name} is not in the folder given by --dsge-mod")
    reference = json.loads(setting.file("corpus/smets_wouters.json").read_text())
    mode = {name.replace(" ", "_"): value for name, value in reference["parameters"].items()}
    text = path.read_text(encoding="latin-1").split("\nestimated_params;")[0] + "\n"
    text += "".join(f"{name} = {value!r};\n" for name, value in mode.items() if not name.startswith("stderr_"))
    data = _table(setting.file("data/smets_wouters_2007.csv"), 160)
    return text, mode, data, Ours(setting, _likelihood(read_text(text), data, presample=PRESAMPLE), mode)


def risk_shocks(setting: Setting) -> Iterator[Row]:
    """Every estimated parameter moves, so both sides solve the steady state and its calibration targets again."""
    reference = json.loads(setting.file("models/risk_shocks/reference_full.json").read_text())
    errors = reference["loglik"]["measurement_error_std"]
    presample = reference["loglik"]["presample"]
    economy = economies.risk_shocks()
    data = _table(setting.file("data/cmr_2014.csv"))
    mode = values_of(economy, (name for name in reference["priors"] if name in economy.parameters))
    ours = Ours(setting, _likelihood(economy, data, presample=presample, measurement_error=errors), mode)
    text = re.sub(r"^(check|stoch_simul)\b.*", "", setting.model("risk_shocks"), flags=re.MULTILINE)
    text += "\noptions_.solve_tolf = 1e-8;\n"
    job = setting, text, mode, data, presample, errors, [STEADY_STATES, *FILTERS]
    yield ours.against("`risk_shocks` likelihood, steady state and targets included", 10, _dynare(*job))
    yield ours.against("The same, with the peer's steady state left out", None, _dynare(*job, rested=True))


class Ours:
    """Warmed up once and timed once, however many peers it meets."""

    def __init__(self, setting: Setting, likelihood: Any, mode: Values) -> None:
        points = nearby(mode)
        self._answer = np.array(warmed(likelihood, points))
        self._seconds = cache(lambda: median_seconds(likelihood, points, setting.effort))

    def against(self, work: str, target: float | None, trials: list[Trial], peer: str = "Dynare") -> Row:
        return judged(work, target, self._answer, self._seconds, trials, peer)


def _table(path: Path, last: int | None = None) -> str:
    header, *lines = path.read_text().splitlines()
    return "\n".join([header, *(lines[-last:] if last else lines), ""])


def _likelihood(economy: Any, data: str, **options: Any) -> Any:
    with TemporaryDirectory() as folder:
        Path(folder, "data.csv").write_text(data)
        return estimation.Likelihood(economy, estimation.read_data(Path(folder, "data.csv")), **options)


def _dynare(
    setting: Setting,
    text: str,
    mode: Values,
    data: str,
    presample: int,
    errors: Mapping[str, float],
    stages: Sequence[Options],
    build: str = "",
    rested: bool = False,
) -> list[Trial]:
    names, *rows = (line.split(",")[1:] for line in data.splitlines())
    series = "".join(f"{name} = [{'; '.join(column)}];\n" for name, *column in zip(names, *rows, strict=True))
    estimated = "".join(f"{name.replace('stderr_', 'stderr ')}, {value!r};\n" for name, value in mode.items())
    noise = "".join(f"var {name}; stderr {size!r};\n" for name, size in errors.items())
    text += f"varobs {' '.join(names)};\nestimated_params;\n{estimated}end;\n"
    text += f"shocks;\n{noise}end;\n" if noise else ""
    text += f"estimation(datafile=observed, mode_compute=0, cova_compute=0, presample={presample}, lik_init=1);\n"
    return dynare_trials(
        text, "likelihood", stages, mode, setting.effort, build=build, files={"observed.m": series}, rested=rested
    )
