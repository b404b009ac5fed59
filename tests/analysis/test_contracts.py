import numpy as np
import pytest

from econblocks import SolutionError, analysis
from support.published import reference


def test_appendix_d_as_printed():
    contract = analysis.optimal_contract(1.0072525, [0.259199, 1.05 * 0.259199], 0.214895)
    assert contract["leverage"].values.round(2).tolist() == [2.02, 1.95]
    assert (400 * contract["spread"].values).round(3).tolist() == [0.616, 0.635]


def test_appendix_d_in_full():
    for case in reference("risk_shocks", "full")["contract_appendix_d"].values():
        if isinstance(case, dict):
            contract = analysis.optimal_contract(case["finance_premium"], case["risk"], case["monitoring_cost"])
            ours = [
                contract["default_threshold"],
                contract["default_rate"],
                contract["leverage"],
                400 * contract["spread"],
            ]
            keys = ("default_threshold", "default_rate", "leverage", "spread_annual_percent")
            np.testing.assert_allclose(ours, [case[key] for key in keys], rtol=1e-8)


def test_the_optimum_is_the_best_of_the_menu():
    menu = analysis.contract_menu(1.01, 0.3, 0.2, points=5000)
    assert float(menu["entrepreneur_return"].idxmax()) == pytest.approx(
        float(analysis.optimal_contract(1.01, 0.3, 0.2)["leverage"]), rel=1e-3
    )
    assert (menu["spread"].diff("leverage") > -1e-15).all()


@pytest.mark.parametrize(("premium", "words"), [(0.99, "would not borrow"), (2, "without limit")])
def test_no_optimum(premium, words):
    with pytest.raises(SolutionError, match=words):
        analysis.optimal_contract(premium, 0.26, 0.2)
