"""One name has one meaning across the library, and the released spellings keep working."""

import pickle
from collections import defaultdict

import pytest

from econblocks import Economy, Parameter, ParameterError, Sector, SwapWarning, analysis, blocks, estimation
from econblocks.analysis.catalogue import library, sample
from support import solve
from support.swaps import ready, told

OLD, NEW = "capital_adjustment_cost", "q_elasticity"
CONCAVE = Economy({**ready("rbc").blocks, "capital": blocks.ConcaveInstallation()})
PRIOR = estimation.Prior("gamma", 0.3, 0.1)


def elasticity(economy, prefix=""):
    impact = solve(economy).irf(1, units="percent", shocks=f"{prefix}e_tfp")
    return impact.sel(variable=f"{prefix}tobin_q").item() / impact.sel(variable=f"{prefix}investment").item()


def test_no_parameter_of_the_library_has_two_units():
    units = defaultdict(set)
    for block in map(sample, library().values()):
        for attribute, port in block.ports.items():
            if isinstance(port, Parameter) and port.unit:
                units[block.names[attribute]].add(port.unit)
    # The weight on work keeps one name, so that a target for hours outlives a swap of the household. Swaps warn of it.
    assert [name for name in units if len(units[name]) > 1] == ["labor_disutility"]


@pytest.mark.parametrize("name", [OLD, NEW])
@pytest.mark.parametrize(
    "build",
    [
        lambda given: CONCAVE.replace(capital=blocks.ConcaveInstallation(**given)),
        lambda given: CONCAVE.with_parameters(given),
        lambda given: Economy(CONCAVE.blocks, parameters=given),
        lambda given: CONCAVE.add(blocks.Definition(*given, lambda v: 0.4)),
        lambda given: CONCAVE.add(blocks.AR1(*given, mean=0.4)),
        lambda given: pickle.loads(pickle.dumps(CONCAVE)).with_parameters(given).add(blocks.CreditSpread()),
    ],
)
def test_both_spellings_set_the_elasticity(build, name):
    assert elasticity(build({name: 0.4})) == pytest.approx(0.4)


@pytest.mark.parametrize("name", [OLD, NEW])
def test_both_spellings_read_it(name):
    assert NEW in list(CONCAVE.parameters) and OLD not in list(CONCAVE.parameters)
    published = ready("credit_uncertainty")
    assert OLD in list(published.parameters)
    for economy in (CONCAVE, published):
        assert economy.parameters[name] == solve(economy).parameters[name] == 1 / 3.369
        assert economy.with_parameters({name: 0.4}).parameters.get(OLD) == 0.4
    reported = CONCAVE.add(blocks.Definition("twice", lambda v: 2 * v[name])).with_parameters({NEW: 0.4})
    assert float(solve(reported).steady_state.sel(variable="twice")) == 0.8
    prefixed = Economy(home=Sector(**CONCAVE.blocks).prefixed("h_")).with_parameters({f"h_{name}": 0.4})
    assert elasticity(prefixed, "h_") == pytest.approx(0.4)


@pytest.mark.parametrize("name", [OLD, NEW])
def test_both_spellings_are_swept_and_estimated(name):
    swept = analysis.sweep(CONCAVE, {name: [0.2, 0.4]}, lambda solution: elasticity(solution.economy))
    assert swept["value"].sel({name: 0.4}).item() == pytest.approx(0.4)
    data = solve(CONCAVE).simulate(30, seed=1, variables=["investment"])
    expected = estimation.Likelihood(CONCAVE.with_parameters({NEW: 0.4}), data)()
    likelihood = estimation.Likelihood(CONCAVE, data)
    assert likelihood({name: 0.4}) == pytest.approx(expected) != likelihood()
    posterior = estimation.Posterior(likelihood, {name: PRIOR})
    assert posterior({name: 0.4}) - posterior.log_prior({name: 0.4}) == pytest.approx(expected)
    assert posterior.log_prior() == posterior.log_prior({name: 1 / 3.369})
    assert Economy(CONCAVE.blocks, priors={name: PRIOR}).priors[OLD] is PRIOR


def test_the_two_spellings_together_are_refused():
    with pytest.raises(ParameterError, match="one parameter"):
        blocks.ConcaveInstallation(**{OLD: 0.2, NEW: 0.3})
    with pytest.raises(ParameterError, match="one parameter"):
        CONCAVE.with_parameters({OLD: 0.2, NEW: 0.3})


def test_no_value_passes_between_two_meanings():
    with pytest.warns(SwapWarning, match="its value is not used: q_elasticity is 0.2968"):
        concave = ready("credit_policy").replace(capital=blocks.ConcaveInstallation())
    assert elasticity(concave) == pytest.approx(1 / 3.369)
    steep = ready("credit_uncertainty").with_parameters({OLD: 0.6})
    with pytest.warns(SwapWarning, match=f"'{OLD}' means something else in the new block"):
        quadratic = steep.replace(capital=blocks.CapitalAdjustmentCost())
    assert elasticity(quadratic) == pytest.approx(10 * 0.025)
    detour = steep.replace(capital=blocks.InvestmentAdjustmentCost())
    assert detour.replace(capital=blocks.CapitalAdjustmentCost()).parameters[OLD] == 10
    assert detour.replace(capital=blocks.ConcaveInstallation()).parameters[OLD] == 0.6
    driven = ready("rbc").add(blocks.AR1(OLD, mean=8))
    swapped, said = told(lambda: driven.replace(capital=blocks.ConcaveInstallation()))
    assert elasticity(swapped) == pytest.approx(1 / 3.369) and f"'e_{OLD}' leave" in said


def test_a_parameter_that_got_its_roles_prefix_answers_to_its_bare_name():
    economy = ready("small_open").replace(import_pricing=blocks.RotembergPricing())
    assert economy.with_parameters(price_adjustment_cost=50).parameters["import_price_adjustment_cost"] == 50


def test_a_twin_inside_a_sector_sees_the_blocks_after_it():
    base = ready("new_keynesian")
    inside = base.add(both=Sector(blocks.FlexiblePriceTwin(), blocks.CalvoWages()))
    outside = base.add(blocks.FlexiblePriceTwin(), blocks.CalvoWages())
    gaps = [solve(economy).irf(4, variables="output_gap").values for economy in (inside, outside)]
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-12)


def test_an_economy_is_rebuilt_from_its_own_blocks_and_parameters():
    base = ready("intermediary").with_parameters(bank_transfer=0.0007)
    assert Economy(base.blocks, parameters=base.parameters).parameters["bank_transfer"] == 0.0007
