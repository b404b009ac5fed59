"""``steady`` with the option ``homotopy_mode``."""

import numpy as np

from econblocks.dynare.commands import stochastic
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.reading.script import Command
from econblocks.dynare.reading.workspace import known

# The steps only lead the search to the final steady state, so more than this many add nothing.
_MOST_STEPS = 200
# Mode 3 has no fixed steps in Dynare: it halves each one that fails.
_FEWEST_ADAPTIVE_STEPS = 8


def steady(session: Session, command: Command) -> Outcome | None:
    """``steady``, after the walk of ``homotopy_setup`` if one is asked for. That option stays in force."""
    session.begin(command, " ".join(command.options))  # They are checked by the command itself.
    if session.whole("homotopy_mode", 0):
        _walk(session)
    return stochastic.COMMANDS["steady"](session, command)


def _walk(session: Session) -> None:
    """Move the values from first to final, with a steady state at each step as the guess for the next."""
    script = session.script
    legs = script.levels.homotopy
    mode = session.whole("homotopy_mode", 0)
    if mode > 3:
        raise session.command.place.error("homotopy_mode must be 1, 2 or 3.")
    if not legs:
        return
    steps = min(max(session.whole("homotopy_steps", 1), _FEWEST_ADAPTIVE_STEPS if mode == 3 else 1), _MOST_STEPS)
    routes = {}
    for name, first, final in legs:
        start = script.levels.current(name) if first is None else first
        end = known(final, f"the final value of {name}")
        routes[name] = np.linspace(start if isinstance(start, float) else end, end, steps + 1).tolist()
        script.levels.assign(name, routes[name][0])
    script.try_steady()
    # Mode 2 moves one value at a time.
    groups = [[name] for name in routes] if mode == 2 else [list(routes)]
    for group in groups:
        for step in range(1, steps + 1):
            for name in group:
                script.levels.assign(name, routes[name][step])
            script.try_steady()
