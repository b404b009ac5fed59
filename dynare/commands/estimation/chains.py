"""The Metropolis chains: new ones, or with ``load_mh_file`` earlier ones made longer."""

import io
import math
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from econblocks.core.errors import listing
from econblocks.core.support.arguments import MAX_RESULT_BYTES
from econblocks.core.support.files import read_bytes, replacing
from econblocks.dynare.commands.estimation.mode import load_mat, results_folder
from econblocks.dynare.commands.estimation.options import text
from econblocks.dynare.commands.estimation.priors import for_sampling, subjects
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.estimation.bayesian.chains import share_of_moves
from econblocks.estimation.bayesian.density import log_density
from econblocks.estimation.bayesian.draws import Draws, chain_draws
from econblocks.estimation.bayesian.metropolis import Metropolis, lengthened
from econblocks.estimation.bayesian.posterior import Mode, posterior_identity

# Dynare's default.
MH_REPLIC = 20_000
# R-hat needs two draws in each half of a chain.
LEAST_KEPT = 4
# Dynare's filter stops updating its gain early, so its log posterior may differ by this much.
SAME_POSTERIOR_WITHIN = 0.01
_DEFAULT_METHOD = "random_walk_metropolis_hastings"
_METHODS = (_DEFAULT_METHOD, "tailored_random_block_metropolis_hastings", "independent_metropolis_hastings", "slice")


class _Chains(NamedTuple):
    """The end of chains that took `steps` each, as (chain, draw, parameter + 1) with the log posterior last."""

    names: list[str]
    rows: np.ndarray
    steps: int


def is_sampling(session: Session) -> bool:
    return session.whole("mh_replic", MH_REPLIC) > 0 or session.flag("load_mh_file")


def sample(session: Session, mode: Mode, outcome: Outcome) -> Draws:
    method = text(session, "posterior_sampling_method", _DEFAULT_METHOD)
    if method not in _METHODS:
        raise session.command.place.error(f"posterior_sampling_method may be {listing(_METHODS)}; not {method}.")
    if method != _DEFAULT_METHOD:
        outcome.notes.append(f"The posterior is sampled by random-walk Metropolis, in place of {method}.")
    mode = replace(mode, posterior=for_sampling(session, mode.posterior, mode.parameters))
    steps = session.whole("mh_replic", MH_REPLIC)
    if session.flag("load_mh_file"):
        return _lengthen(session, mode, steps, outcome)

    dropped = _dropped(session, steps)
    sampler = Metropolis(steps - dropped, chains=session.whole("mh_nblocks", 2), burn_in=dropped)
    checkpoint = session.checkpoint(posterior_identity(mode.posterior) + repr(sampler))
    draws = sampler.sample(mode, seed=session.seed, checkpoint=checkpoint)
    rows = np.dstack([draws.parameters.values, draws.log_posterior.values])
    _store(session, _Chains(list(mode.posterior.names), rows, steps))
    return draws


def _dropped(session: Session, steps: int) -> int:
    share = session.number("mh_drop", 0.5)
    if not 0 <= share < 1:
        raise session.command.place.error("mh_drop is the share of each chain that is dropped, from 0 to below 1.")
    dropped = int(share * steps)
    if steps - dropped < LEAST_KEPT:
        raise session.command.place.error(f"mh_replic and mh_drop must leave at least {LEAST_KEPT} draws in a chain.")
    return dropped


def _lengthen(session: Session, mode: Mode, steps: int, outcome: Outcome) -> Draws:
    """As in Dynare, mh_replic counts the new steps, and mh_drop is a share of old and new together."""
    posterior = mode.posterior
    earlier = _checked(session, mode, _earlier_chains(session))
    total = earlier.steps + steps
    wanted = total - _dropped(session, total)
    rows = earlier.rows
    if steps:
        # The proposal learns from the old draws, but not from their way in from the start.
        settled = min(rows.shape[1], math.ceil(earlier.steps / 2))
        longer = lengthened(mode, rows[:, -settled:], earlier.steps, steps, session.seed)
        rows = np.concatenate([rows, longer[:, settled:]], axis=1)
        _store(session, _Chains(earlier.names, rows, total))
    if wanted > rows.shape[1]:
        session.warn(f"The first run's burn-in was not saved, so each chain keeps {rows.shape[1]} draws, not {wanted}.")
    kept = rows[:, -wanted:]
    outcome.notes.append(f"Loaded {len(rows)} chains of {earlier.steps} steps, and added {steps} to each.")
    attrs = {"sampler": "Metropolis", "seed": session.seed, "burn_in": total - kept.shape[1]}
    return chain_draws(posterior, kept[:, :, :-1], kept[:, :, -1], attrs, share_of_moves(kept), {})


def _checked(session: Session, mode: Mode, chains: _Chains) -> _Chains:
    """The chains in the posterior's order, if they are draws from it."""
    place = session.command.place
    names = list(mode.posterior.names)
    if sorted(chains.names) != sorted(names):
        raise place.error(f"The saved chains are of {listing(chains.names)}. Remove load_mh_file to start afresh.")
    rows = chains.rows[:, :, [*map(chains.names.index, names), -1]]
    for *x, saved in rows[:, -1]:
        now = log_density(mode.posterior, np.array(x))
        if not abs(now - saved) < SAME_POSTERIOR_WITHIN:
            raise place.error(
                f"The saved chains are from another model, other priors or other data: a draw's log posterior was "
                f"{saved:.4f} and is now {now:.4f}. Remove load_mh_file to start afresh."
            )
    return _Chains(names, rows, chains.steps)


def _own_file(session: Session) -> Path | None:
    folder = results_folder(session)
    return None if folder is None else folder / f"{session.script.path.stem}_mh.npz"


def _store(session: Session, chains: _Chains) -> None:
    session.memory["chains"] = chains
    path = _own_file(session)
    if path is not None:
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, names=chains.names, rows=chains.rows, steps=chains.steps)


def _earlier_chains(session: Session) -> _Chains:
    """Those of an estimation above, or else those in the results folder, or else Dynare's own."""
    if "chains" in session.memory:
        return session.memory["chains"]
    path = _own_file(session)
    if path is None or not path.is_file():
        return _dynares_chains(session)
    try:
        with np.load(io.BytesIO(read_bytes(path, MAX_RESULT_BYTES))) as saved:
            return _Chains(saved["names"].tolist(), saved["rows"], int(saved["steps"]))
    except (EOFError, KeyError, OSError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise session.command.place.error(f"{path} is damaged. Remove load_mh_file to start afresh.") from error


def _dynares_chains(session: Session) -> _Chains:
    """Dynare writes each chain in parts, as MODEL/metropolis/MODEL_mh<part>_blck<chain>.mat."""
    place = session.command.place
    model = session.script.path
    folder = model.parent / text(session, "dirname", model.stem) / "metropolis"
    names = list(subjects(session))
    chains: list[np.ndarray] = []
    while (folder / f"{model.stem}_mh1_blck{len(chains) + 1}.mat").is_file():
        parts: list[np.ndarray] = []
        while (path := folder / f"{model.stem}_mh{len(parts) + 1}_blck{len(chains) + 1}.mat").is_file():
            saved = load_mat(session, path, "x2", "logpo2")
            if saved["x2"].size != saved["logpo2"].size * len(names):
                raise place.error(f"{path.name} does not hold draws of {len(names)} parameters.")
            parts.append(np.column_stack([saved["x2"].reshape(-1, len(names)), saved["logpo2"].ravel()]))
        chains.append(np.vstack(parts))
    if not chains:
        raise place.error(
            f"load_mh_file finds no chains: none from an estimation above, in the results folder, or in {folder}. "
            "Run once without that option."
        )
    if len({len(chain) for chain in chains}) > 1:
        raise place.error(f"The chains in {folder} differ in length. Finish them with Dynare's mh_recover.")
    return _Chains(names, np.array(chains), len(chains[0]))
