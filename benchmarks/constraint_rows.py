"""A fall in capital quality that takes `credit_policy` to the zero lower bound."""

from collections.abc import Iterator, Mapping
from typing import Any

from dynare_trials import DEFAULTS, REDUCTIONS, Options, dynare_trials
from models import MOVED, read_text, values_of, with_defines
from rows import Row, Setting, Unavailable, judged
from timing import Values, median_seconds, nearby, warmed

from econblocks import economies, solvers

SIZE = -2
HORIZON = 40


def foresight(setting: Setting) -> Iterator[Row]:
    """Both sides solve 300 periods. Dynare stops as early as agreement allows, and is given its steady state.

    Its block decomposition in bytecode is the only build tried, since the others take several times as long.
    """
    loose = {f"tolf={limit}": f"options_.dynatol.f = {limit};" for limit in ("1e-6", "1e-5")}
    work = "Perfect foresight on `credit_policy`"
    builds = {"block, bytecode": [DEFAULTS, loose]}
    yield _compare(setting, work, solvers.PerfectForesight(300), "foresight", builds)


def occbin(setting: Setting) -> Iterator[Row]:
    """Both sides check the regimes 200 periods ahead."""
    lean = {"piecewise_only": "options_.occbin.simul.piecewise_only = true; options_.occbin.simul.full_output = false;"}
    builds = {"": [DEFAULTS, lean, REDUCTIONS]}
    yield _compare(setting, "OccBin on `credit_policy`", solvers.PiecewiseLinear(200), "occbin", builds)


def _compare(setting: Setting, work: str, solver: Any, method: str, builds: Mapping[str, list[Options]]) -> Row:
    economy = economies.credit_policy()
    text = setting.model("credit_policy")
    centre = values_of(economy, MOVED["credit_policy"])
    names = list(read_text(text).variables)
    text = with_defines(text, {"METHOD": method, "QUALITY_SHOCK": SIZE})
    points = nearby(centre)

    def respond(values: Values) -> Any:
        solution = solver.solve(economy.with_parameters(values))
        return solution.irf(HORIZON, shocks="e_capital_quality", size=SIZE, variables=names)

    paths = warmed(respond, points)
    if (paths["binding"] == "").all():
        raise Unavailable("the shock does not reach the bound")
    trials = [
        trial
        for build, stages in builds.items()
        for trial in dynare_trials(
            text, f"{method}_path", stages, centre, setting.effort, build=build, variables=names, horizon=HORIZON
        )
    ]
    return judged(work, 3, paths.values[0], lambda: median_seconds(respond, points, setting.effort), trials)
