"""What ``perfect_foresight_setup`` fixes, and how MATLAB lines read and change it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from econblocks.core.errors import ModFileWarning, listing
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.arguments import require_memory
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.commands.deterministic.boundaries import Boundary
from econblocks.dynare.commands.session import Session
from econblocks.dynare.reading.script import Script
from econblocks.dynare.reading.shocks import Episode
from econblocks.dynare.reading.workspace import Number, known

# An assignment to oo_.endo_simul, with what stands in its brackets.
_WRITES_PATH = re.compile(r"oo_\s*\.\s*endo_simul\s*(?:\(([^=;\n]*)\))?\s*=(?!=)")
_ALL_ROWS = re.compile(r"\s*(:|$|\w+\s*:\s*(end|M_\.endo_nbr)\b)")


@dataclass(frozen=True)
class Experiment:
    """The levels of `variables` (variable, period) and of `shocks` (period, shock), in periods 0 to T + 1.

    Between the two ends, the variables are a guess if `has_guess`, and otherwise at their terminal levels. `start`
    and `end` give the auxiliary variables their values. `shown` are the periods that Dynare's matrices hold: they
    lack the first if the model has no lag, and the last if it has no lead.
    """

    variables: np.ndarray
    shocks: np.ndarray
    start: Boundary
    end: Boundary
    shown: slice
    has_guess: bool

    @property
    def periods(self) -> int:
        return len(self.shocks) - 2


def public_names(script: Script, kind: str) -> list[str]:
    """The economy's names for what the file declares, in the order of Dynare's matrices."""
    return [script.assembler.public(name) for name in script.outline.of_kind(kind)]


def known_levels(script: Script, levels: Mapping[str, Number]) -> dict[str, float]:
    return {script.assembler.public(name): known(value, f"the level of {name}") for name, value in levels.items()}


def history(script: Script) -> Boundary | None:
    """The past that ``histval`` or ``histval_file`` gave, if any. As in Dynare, what it leaves out is zero."""
    if script.levels.history is None:
        return None
    past = {}
    for (name, date), value in script.levels.history.items():
        past[script.assembler.public(name), date] = known(value, f"the past of {name}")
    zeros = dict.fromkeys(map(script.assembler.public, script.workspace.levels), 0.0)
    return Boundary(zeros, past, is_history=True)


def with_episodes(session: Session, shocks: np.ndarray, episodes: Sequence[Episode]) -> np.ndarray:
    """The `shocks` of periods 0 to T + 1, after each episode in turn has set or multiplied its periods."""
    names = session.script.outline.of_kind("shock")
    periods = len(shocks) - 2
    shocks = shocks.copy()
    for episode in episodes:
        if episode.last > periods:
            raise session.command.place.error(
                f"{episode.shock} is set in period {episode.last}, but there are only {periods}."
            )
        value = known(episode.value, f"the path of {episode.shock}")
        stretch = shocks[episode.first : episode.last + 1, names.index(episode.shock)]
        stretch[:] = stretch * value if episode.multiplies else value
    return shocks


def require_room(script: Script, periods: int) -> None:
    require_memory("The path", 20 * periods * len(script.outline.names))


def new_experiment(session: Session, form: DynamicForm, periods: int, lag: int) -> Experiment:
    """From ``initval``, ``endval``, ``histval``, their files and ``shocks``. `lag` is the model's longest."""
    script = session.script
    require_room(script, periods)
    names = [*public_names(script, "variable"), *public_names(script, "shock")]
    series = session.memory.get("initval_file")
    if series is None:
        end = Boundary(known_levels(script, script.workspace.levels))
        start = end if script.levels.initial is None else Boundary(known_levels(script, script.levels.initial))
        levels = np.repeat([[end.level(name)] for name in names], periods + 2, axis=1)
    else:
        needed = lag + periods + bool(len(form.forward))
        if series.shape[1] < needed:
            raise session.command.place.error(
                f"The file of initial values has {series.shape[1]} observations, but {periods} periods with their "
                f"lags and leads need {needed}."
            )
        start = _around(names, series, lag - 1)
        end = _around(names, series, lag + periods)
        levels = series[:, np.clip(np.arange(lag - 1, lag + periods + 1), 0, series.shape[1] - 1)]

    past = history(script)
    if past is not None and script.levels.initial is not None:
        warn_caller(
            f"{session.command.place}: Dynare refuses histval together with endval. Here histval gives the initial "
            "condition, with zero for what it leaves out. Give the terminal one in initval.",
            ModFileWarning,
        )
    start = past or start
    if series is None or lag > 0:
        levels[:, 0] = [start.level(name) for name in names]
    count = len(script.outline.of_kind("variable"))
    shocks = with_episodes(session, levels[count:].T, script.shocks.anticipated)
    shown = slice(0 if len(form.states) else 1, None if len(form.forward) else -1)
    return Experiment(levels[:count], shocks, start, end, shown, has_guess=series is not None)


def _around(names: list[str], series: np.ndarray, origin: int) -> Boundary:
    """The observations (name, period) of a file, dated from the one at `origin`."""
    given = {(names[row], column - origin): float(value) for (row, column), value in np.ndenumerate(series)}
    return Boundary({}, given)


def publish(script: Script, experiment: Experiment) -> None:
    """Leave the paths where MATLAB lines read them."""
    shown = experiment.shown
    script.publish("oo_.endo_simul", experiment.variables[:, shown].copy())
    script.publish("oo_.exo_simul", experiment.shocks[shown].copy())
    script.publish("options_.periods", float(experiment.periods))
    script.publish("M_.maximum_lag", float(shown.start == 0))
    script.publish("M_.maximum_lead", float(shown.stop is None))


def with_edits(session: Session, experiment: Experiment, form: DynamicForm) -> Experiment:
    """The experiment with what MATLAB lines have written to ``oo_.endo_simul`` and ``oo_.exo_simul``."""
    script = session.script
    shown = experiment.shown
    periods = session.whole("periods", experiment.periods)
    require_room(script, periods)
    edited_variables = script.edited("oo_.endo_simul")
    edited_shocks = script.edited("oo_.exo_simul")
    # The ends that Dynare's matrices lack stay as they are, also if the file changes the number of periods.
    columns = [0, *np.minimum(np.arange(1, periods + 1), experiment.periods), -1]
    variables = experiment.variables[:, columns]
    shocks = experiment.shocks[columns]
    for field, target, old, new in (
        ("oo_.endo_simul", variables[:, shown], experiment.variables[:, shown], edited_variables),
        ("oo_.exo_simul", shocks[shown], experiment.shocks[shown], edited_shocks),
    ):
        if target.size:
            target[:] = _of_shape(session, field, old if new is None else new, target.shape)

    _refuse_ambiguous_ends(session, form, experiment.variables, variables)
    is_guess = edited_variables is not None and (variables[:, 1:-1] != variables[:, -1:]).any()
    return replace(experiment, variables=variables, shocks=shocks, has_guess=bool(experiment.has_guess or is_guess))


def _of_shape(session: Session, field: str, matrix: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    matrix = np.asarray(matrix)
    if matrix.ndim < 2:
        matrix = matrix.reshape(-1, 1)
    if matrix.shape != shape or matrix.dtype.kind not in "biuf":
        raise session.command.place.error(
            f"{field} must be a real matrix of {shape[0]} by {shape[1]}, not {' by '.join(map(str, matrix.shape))}. "
            "After a change of periods, run perfect_foresight_setup again. Auxiliary variables have no rows here."
        )
    return matrix


def _refuse_ambiguous_ends(session: Session, form: DynamicForm, old: np.ndarray, new: np.ndarray) -> None:
    """Dynare's matrix has rows for auxiliary variables too. A whole column sets them, and single rows do not."""
    brackets = _WRITES_PATH.findall(session.script.text)
    if brackets and not any(_ALL_ROWS.match(indices) for indices in brackets):
        return
    declared = form.size - len(form.auxiliaries)
    names = np.array(session.script.outline.of_kind("variable"))
    for column, read, which, block in ((0, form.states, "first", "histval"), (-1, form.forward, "last", "endval")):
        is_changed = ~np.isclose(old[:, column], new[:, column], rtol=0, atol=0, equal_nan=True)
        if is_changed.any() and (read >= declared).any():
            raise session.command.place.error(
                f"A MATLAB line changes the {which} column of oo_.endo_simul for {listing(names[is_changed])}. In "
                "Dynare that column also holds auxiliary variables, for long leads and lags or for dated shocks, and "
                f"their values are not known here. Use {block}, or set one variable's row at a time."
            )
