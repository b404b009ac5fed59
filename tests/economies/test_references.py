"""The trimmed references against the full ones, and the comparisons that only the full ones allow."""

import copy
import json
import runpy

import pytest

from econblocks import solvers
from support import REFERENCE, assert_close, shared, solve
from support.published import CASES, PUBLISHED, assert_matches_reference, build, full_reference, reference

FILES = sorted(path.relative_to(PUBLISHED).as_posix() for path in PUBLISHED.glob("*/*"))


def assert_part_of(trimmed, full, horizons=None):
    """Every entry of `trimmed` is in `full` under the same keys, to seven digits."""
    if isinstance(trimmed, dict):
        for key in trimmed.keys() - {"irf_horizons"}:
            assert_part_of(trimmed[key], full[key], trimmed.get("irf_horizons") if key == "irf" else horizons)
    elif isinstance(trimmed, list):
        kept = [full[horizon] for horizon in horizons] if horizons else full
        for ours, theirs in zip(trimmed, kept, strict=True):
            assert_part_of(ours, theirs)
    elif isinstance(full, float):
        assert trimmed == pytest.approx(full, rel=5e-7, abs=1e-14)
    else:
        assert trimmed == full


def test_the_trimmed_files_are_up_to_date():
    made = runpy.run_path(str(REFERENCE / "trim.py"))["trimmed_files"](shared("models"))
    assert sorted(made) == FILES
    stale = [file for file in FILES if (PUBLISHED / file).read_text(encoding="utf-8") != made[file]]
    assert not stale, "run python tests/reference/trim.py ../shared/models"


@pytest.mark.parametrize("file", [file for file in FILES if file.endswith(".json")])
def test_each_trimmed_number_is_in_the_full_file(file):
    full = json.loads(shared(f"models/{file}").read_text(encoding="utf-8"))
    assert_part_of(json.loads((PUBLISHED / file).read_text(encoding="utf-8")), full)


@pytest.mark.parametrize(("name", "variant"), CASES)
def test_trimming_loses_no_shock_and_no_variable_that_moves(name, variant):
    trimmed, full = reference(name, variant), full_reference(name, variant)
    for key in ("parameters", "steady_state", "irf", "std", "autocorr1"):
        assert list(trimmed[key]) == list(full[key])
    moving = {name for paths in full["irf"].values() for name, path in paths.items() if max(map(abs, path)) > 1e-9}
    assert moving <= {name for paths in trimmed["irf"].values() for name in paths}


@pytest.mark.parametrize(
    ("key", "error"),
    [("steady_state", 2e-8), ("irf", 2e-6), ("std", 2e-6), ("autocorr1", 1e-5), ("variance_decomposition", 2e-6)],
)
def test_an_error_just_over_the_tolerance_is_seen(key, error):
    def spoiled(value):
        if isinstance(value, dict):
            return {name: spoiled(each) for name, each in value.items()}
        return [spoiled(each) for each in value] if isinstance(value, list) else value * (1 + error)

    solution = solve(build("firm_default", "base"))
    expected = copy.copy(reference("firm_default"))
    assert_matches_reference(solution, expected)
    expected[key] = spoiled(expected[key])
    with pytest.raises(AssertionError):
        assert_matches_reference(solution, expected)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["zlb", "perfect_foresight"])
@pytest.mark.parametrize("variant", ["nu0", "nu10", "nu100", "frictionless"])
def test_every_path_of_credit_policy_at_the_bound(variant, method):
    experiments = full_reference("credit_policy", variant)[method]["experiments"]
    solver = solvers.PiecewiseLinear() if method == "zlb" else solvers.PerfectForesight()
    solution = solver.solve(build("credit_policy", variant))
    for name, case in experiments.items():
        ((shock, size),) = case["shock"].items()
        paths = solution.irf(40, shocks=shock, size=size, variables=list(case["paths"]))
        assert_close(paths[0], list(case["paths"].values()), 1e-6, 1e-10, name)


@pytest.mark.slow
def test_every_higher_order_path_of_credit_uncertainty():
    expected = full_reference("credit_uncertainty")
    solutions = {order: solve(build("credit_uncertainty", "base"), order=order) for order in (2, 3)}
    for order, solution in solutions.items():
        case = expected[f"order{order}_path"]
        path = solution.simulate(innovations=case["innovations"], variables=list(case["path"]))
        assert_close(path.T, list(case["path"].values()), 0, 1e-8)
    for shock, paths in expected["order3_irf"]["irf"].items():
        assert_close(solutions[3].irf(shocks=shock, variables=list(paths))[0], list(paths.values()), 1e-6)


@pytest.mark.slow
def test_every_business_cycle_share_of_risk_shocks():
    expected = full_reference("risk_shocks", "full")["variance_decomposition_bandpass"]
    solution = solve(build("risk_shocks", "full"))
    for key, cumulate in (("as_observed", False), ("log_level", True)):
        shares = [[row[shock] for shock in solution.economy.shocks] for row in expected[key].values()]
        ours = solution.variance_decomposition(list(expected[key]), band=(8, 32), cumulate=cumulate)
        assert_close(ours, shares, 1e-6)
