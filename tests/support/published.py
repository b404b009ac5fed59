"""The published economies, their reference files, and the switches of their .mod files."""

import json
import warnings
from functools import cache

import numpy as np

from econblocks import IgnoredKinkWarning, economies
from support import REFERENCE, assert_close, shared

PUBLISHED = REFERENCE / "published"


def _small_open(variant):
    flags = {"BANK": "gk", "ENTREPRENEUR": "bgg", "NEWS": "news"}
    return f"reference_{variant}", {switch: int(word in variant) for switch, word in flags.items()}


CASES = {
    ("credit_uncertainty", "base"): ("reference", {}),
    **{("risk_shocks", v): (f"reference_{v}", {"variant": v}) for v in ("full", "cee", "real_deposits")},
    **{("small_open", v): _small_open(v) for v in ("base", "gk", "bgg", "bgg_news", "gk_bgg", "gk_bgg_news")},
    **{("credit_policy", f"nu{nu}"): (f"reference_nu{nu}", {"NU": nu}) for nu in (0, 10, 100)},
    ("credit_policy", "frictionless"): ("reference_frictionless", {"FRICTIONLESS": 1}),
    ("firm_default", "base"): ("reference", {}),
    ("firm_default", "recovery"): ("reference_recovery", {"RECOVERY": 1}),
    ("firm_default", "realized_default"): ("reference_realized_default", {"RECOVERY": 2}),
    ("firm_default", "no_bank"): ("reference_no_bank", {"BANK": 0}),
}


@cache
def build(name, variant):
    return getattr(economies, name)(variant=variant)


def _reference_file(name, variant):
    stem = CASES[name, variant][0] if (name, variant) in CASES else "reference"
    return f"{name}/{stem}.json"


@cache
def reference(name, variant="base"):
    """The reference numbers that the repository keeps. tests/reference/trim.py says which they are."""
    return json.loads((PUBLISHED / _reference_file(name, variant)).read_text(encoding="utf-8"))


def full_reference(name, variant="base"):
    """Every variable, horizon and digit. The test skips where ../shared is absent."""
    return json.loads(shared(f"models/{_reference_file(name, variant)}").read_text(encoding="utf-8"))


def mod_path(name):
    return PUBLISHED / name / f"{name}.mod"


def switches(defines):
    return [f"{name}={json.dumps(value)}" for name, value in defines.items()]


def assert_matches_reference(solution, *arguments, **options):
    """Dynare's moments ignore a bound too, however often it would bind."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The distribution behind the moments", IgnoredKinkWarning)
        _assert_matches_reference(solution, *arguments, **options)


def _assert_matches_reference(solution, expected, absent=()):
    def names(key):
        return [name for name in expected[key] if name not in absent]

    def series(key, wanted):
        return [expected[key][name] for name in wanted]

    assert sorted(solution.economy.shocks) == sorted(expected["irf"])
    levels = names("steady_state")
    np.testing.assert_allclose(solution.steady_state.sel(variable=levels), series("steady_state", levels), 1e-8, 1e-11)
    horizons = expected.get("irf_horizons", slice(None))
    for shock, paths in expected["irf"].items():
        noise = 1e-11 * np.maximum(1, np.abs(series("steady_state", paths)))[:, None]
        responses = solution.irf(shocks=shock, variables=list(paths))[0].isel(horizon=horizons)
        assert_close(responses, list(paths.values()), 1e-6, noise, shock)
    moments = solution.moments(names("std"), lags=1)
    np.testing.assert_allclose(moments["std"], series("std", names("std")), 1e-6, 1e-9)
    moving = [name for name in names("autocorr1") if expected["std"][name] > 1e-9]
    np.testing.assert_allclose(
        moments["autocorrelation"].sel(variable=moving, lag=1), series("autocorr1", moving), 0, 1e-6
    )
    decomposed = [name for name in moving if name in expected["variance_decomposition"]]
    shares = [[row[shock] for shock in solution.economy.shocks] for row in series("variance_decomposition", decomposed)]
    assert_close(solution.variance_decomposition(decomposed), shares, 1e-6)
