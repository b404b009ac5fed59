"""Draws and checkpoints that come from outside the call at hand."""

import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from econblocks import ArgumentError, EconblocksWarning, Economy, FileError
from econblocks.estimation import SMC, Draws, Likelihood, Posterior, Prior
from support.known import Autoregression, dataset

PRIORS = {"root": Prior("beta", 0.5, 0.2), "mean": Prior("normal", 0.3, 2)}
SERIES = np.random.default_rng(0).normal(size=8)


def posterior(series=SERIES, priors=PRIORS):
    return Posterior(Likelihood(Economy(process=Autoregression()), dataset(x=series)), priors)


@pytest.mark.filterwarnings("ignore:The (chains have|draws are too)")
def test_labelled_draws_are_matched_by_name_at_any_depth():
    values = np.random.default_rng(1).uniform(0.1, 0.9, (2, 5, 2))
    frames = [
        pd.DataFrame({"mean": values[0, :, 1], "root": values[0, :, 0]}),
        pd.DataFrame({"root": values[1, :, 0], "mean": values[1, :, 1]}),
    ]
    forms = [
        frames,
        [list(frame.itertuples(index=False)) for frame in frames],
        [xr.DataArray(frame.rename_axis(columns="parameter")).T for frame in frames],
        [xr.DataArray(frame) for frame in frames],
        [[row for _, row in frame.iterrows()] for frame in frames],
        [frame.to_dict("records") for frame in frames],
        xr.DataArray(values.swapaxes(0, 1), dims=("draw", "chain", "parameter")),
    ]
    for form in forms:
        assert (Draws.from_array(posterior(), form).parameters.values == values).all()
    with pytest.raises(ArgumentError, match="The draws are of"):
        Draws.from_array(posterior(), [frames[0], frames[1].rename(columns={"root": "rho"})])


@pytest.mark.filterwarnings("ignore:The (chains have|draws are too)")
def test_more_chains_than_draws_are_warned_of_unless_labelled():
    values = np.random.default_rng(1).uniform(0.1, 0.9, (6, 4, 2))
    with pytest.warns(EconblocksWarning, match="6 chains of 4 draws"):
        Draws.from_array(posterior(), values)
    assert Draws.from_array(posterior(), xr.DataArray(values, dims=("chain", "draw", "k"))).parameters.shape[0] == 6


def test_a_normal_prior_has_no_weight_far_out():
    assert PRIORS["mean"].log_density(1e200) == -math.inf


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::econblocks.EconblocksWarning")
def test_a_checkpoint_forgives_rounding_and_names_other_changes(tmp_path):
    def sample(posterior):
        return SMC(40, steps=1).sample(posterior, checkpoint=tmp_path / "run.npz").parameters

    assert sample(posterior()).identical(sample(posterior(SERIES * (1 + 1e-15))))
    with pytest.raises(FileError, match="other data"):
        sample(posterior(SERIES * 1.001))
    with pytest.raises(FileError, match="differs in the priors"):
        sample(posterior(priors={**PRIORS, "root": Prior("beta", 0.6, 0.2)}))


def labelled_chains():
    values = np.random.default_rng(1).uniform(0.1, 0.9, (2, 5, 2))
    return xr.DataArray(values, {"chain": [0, 1], "draw": np.arange(5), "parameter": ["root", "mean"]})


@pytest.mark.filterwarnings("ignore:The (chains have|draws are too)")
def test_rows_that_name_their_chain_are_sorted_into_chains():
    chains = labelled_chains()
    frame = chains.to_dataset("parameter").to_dataframe(["draw", "chain"])
    stacked = chains.stack(sample=("draw", "chain"))
    forms = [
        frame,
        frame.sample(frac=1, random_state=0)[["mean", "root"]],
        frame.droplevel("draw"),
        xr.DataArray(frame),
        stacked,
        stacked.to_dataset("parameter"),
        stacked.reset_index("sample"),
        chains.rename(chain="walker").transpose("draw", ...),
    ]
    for form in forms:
        assert (Draws.from_array(posterior(), form).parameters.values == chains.values).all()
    frames = [chain.to_pandas() for chain in chains]
    for form in (frame.rename_axis(["step", "walker"]), pd.concat(frames), pd.concat(frames, keys=[0, 1])):
        with pytest.raises(ArgumentError, match="Name them"):
            Draws.from_array(posterior(), form)
    with pytest.raises(ArgumentError, match="equally long"):
        Draws.from_array(posterior(), frame[:-1])


@pytest.mark.filterwarnings("ignore:The (chains have|draws are too)")
def test_a_labelled_log_posterior_goes_with_its_draws():
    chains = labelled_chains()
    target = posterior()
    expected = np.array([[sum(target.parts(x)) for x in chain] for chain in chains.values])
    densities = xr.DataArray(expected, {"chain": [0, 1], "draw": np.arange(5)})
    # The second and the last draw, which are checked, stay in place.
    shuffled = densities[:, [2, 1, 3, 0, 4]]
    frame = chains.to_dataset("parameter").to_dataframe(["draw", "chain"])
    pairs = [
        (chains, shuffled.T),
        (frame, shuffled.to_series()),
        (frame, shuffled),
        ([chain.to_pandas() for chain in chains], [chain.to_series() for chain in shuffled]),
    ]
    for values, given in pairs:
        assert (Draws.from_array(target, values, log_posterior=given).log_posterior.values == expected).all()
    with pytest.raises(ArgumentError, match="different labels"):
        Draws.from_array(target, chains, log_posterior=densities.assign_coords(draw=np.arange(1, 6)))
