import pickle

import networkx as nx
import pytest

from econblocks import (
    ArgumentError,
    AssemblyError,
    Block,
    Contribution,
    Economy,
    Eq,
    Input,
    Output,
    Parameter,
    ParameterError,
    Sector,
    SwapWarning,
    Target,
    blocks,
    economies,
    solvers,
)
from support import assert_close, solve

BASE = economies.new_keynesian()


def level(economy, name):
    return float(solvers.steady_state(economy).sel(variable=name))


def test_changes_leave_the_original_alone():
    changed = BASE.with_parameters(habit=0.1).replace(lender=blocks.GKBank())
    assert (BASE.parameters["habit"], changed.parameters["habit"]) == (0.7, 0.1)
    assert isinstance(BASE.blocks["lender"], blocks.DirectLender)
    with pytest.raises(TypeError):
        BASE.blocks["lender"] = blocks.GKBank()


def test_a_new_blocks_own_values_win_and_shared_ones_stay():
    economy = BASE.with_parameters(price_elasticity=6, price_indexation=0.5)
    swapped = economy.replace(pricing=blocks.RotembergPricing(price_indexation=0.2))
    assert (swapped.parameters["price_elasticity"], swapped.parameters["price_indexation"]) == (6, 0.2)
    assert "calvo_price" not in swapped.parameters


def test_a_change_of_parameters_does_no_symbolic_work():
    assert BASE.with_parameters(habit=0.2).model is BASE.model


def test_a_value_turns_an_optional_input_into_a_parameter():
    # With log utility, a unit Frisch elasticity and rebated taxes, hours are proportional to sqrt(1 - tax).
    taxed = economies.rbc().with_parameters(labor_tax=0.36)
    assert level(taxed, "hours") == pytest.approx(0.8 * level(economies.rbc(), "hours"))
    assert level(economies.rbc().replace(household=blocks.Household(labor_tax=0.36)), "hours") == level(taxed, "hours")


def test_any_constant_becomes_a_process_around_its_value():
    banks = BASE.replace(lender=blocks.GKBank()).with_parameters(divertible=0.3)
    driven = banks.add(blocks.AR1("divertible", persistence=0.5))
    assert driven.parameters["divertible_mean"] == 0.3
    assert_close(solve(driven).irf(shocks=banks.shocks, variables=banks.variables), solve(banks).irf(), 1e-9)
    assert solve(driven).irf(shocks="e_divertible", variables="investment").min() < -1e-5
    assert driven.remove("divertible").parameters["divertible"] == 0.3
    with pytest.raises(ParameterError, match="divertible_mean"):
        driven.with_parameters(divertible=0.2)


def test_targets_stay_imposed_across_blocks_and_parameters():
    economy = BASE.replace(borrower=blocks.BGGEntrepreneur()).calibrate(
        labor_disutility=("hours", 0.25),
        risk=Target("default_rate", 0.004),
        depreciation=Target(lambda v: v.investment / v.output, 0.2, name="investment_share"),
    )
    solution = solve(economy.with_parameters(habit=0.3, hours_target=0.3).replace(lender=blocks.GKBank()))
    levels = solution.steady_state.to_series()
    assert [levels.hours, levels.default_rate, levels.investment / levels.output] == pytest.approx([0.3, 0.004, 0.2])
    freed = {name: solution.parameters[name] for name in economy.targets}
    released = solution.economy.calibrate(**dict.fromkeys(freed)).with_parameters(freed)
    assert_close(solve(released).irf(), solution.irf(), 1e-8)
    with pytest.warns(SwapWarning, match="'default_rate_target' = 0.004, which set 'risk', is dropped"):
        frictionless = economy.replace(borrower=blocks.EquityIssuer())
    assert set(frictionless.targets) == {"labor_disutility", "depreciation"}


def test_a_block_brings_its_targets_along():
    bank = blocks.GKBank().calibrate(divertible=("bank_leverage", 6))
    assert level(BASE.replace(lender=bank), "bank_leverage") == pytest.approx(6)


def test_renaming_prefixes_and_dialects():
    economy = Economy(
        blocks.AR1("x", persistence=0.5),
        foreign=Sector(blocks.AR1("x"), blocks.Definition("y", lambda v: 2 * v.x(-1))).prefixed("foreign_"),
    )
    assert economy.variables == ("x", "foreign_x", "foreign_y")
    assert level(economy.with_parameters(foreign_x_mean=3), "foreign_y") == pytest.approx(6)
    spoken = Economy(economies.rbc().blocks, dialect={"loans": "credit"}).replace(lender=blocks.GKBank())
    assert level(spoken, "credit") == pytest.approx(level(spoken, "capital"))


def test_a_newcomer_takes_over_the_wiring():
    economy = BASE.replace(pricing=blocks.CalvoPricing().rename(price_elasticity="elasticity"))
    assert "elasticity" in economy.replace(pricing=blocks.RotembergPricing()).parameters


def test_contributions_reach_the_market():
    class Waste(Block):
        output = Input()
        waste = Parameter(0.1)
        goods_demand = Contribution()

        def equations(self):
            yield self.goods_demand.add(self.waste * self.output)

    levels = solvers.steady_state(economies.rbc().add(Waste())).to_series()
    assert levels.consumption + levels.investment == pytest.approx(0.9 * levels.output)


def test_the_dag_separates_drivers_core_and_reports():
    dag = BASE.dag
    kinds = {role: data["kind"] for _, data in dag.nodes(data=True) for role in data["members"]}
    assert nx.is_directed_acyclic_graph(dag) and not nx.is_directed_acyclic_graph(BASE.graph)
    assert [kinds[role] for role in ("tfp", "lender", "goods", "spread")] == [
        "driving",
        "simultaneous",
        "simultaneous",
        "reporting",
    ]
    assert BASE.graph.edges["tfp", "producer"]["variables"] == ["tfp"]


def test_economies_and_solutions_survive_pickling():
    solution = solve(BASE.calibrate(labor_disutility=Target(lambda v: v.hours, 0.3, name="work")))
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.irf().equals(solution.irf())
    assert solve(copy.economy.replace(lender=blocks.GKBank())).steady_state.sel(variable="hours") == pytest.approx(0.3)


def test_latex_dates_variables_and_keeps_names_as_text():
    class Odd(Block):
        x = Output(tex="x")
        rho = Parameter(0.5, tex=r"\rho")

        def equations(self):
            yield r"50% of $x & \input{f}", Eq(self.x, self.rho * self.x(-1) + self.x.ss)

    for text in (Odd()._repr_latex_(), Economy(Odd())._repr_latex_()):
        assert r"{\rho} {x}_{t-1}" in text and r"\overline{x}" in text
        assert r"\input" not in text and r"\%" in text and text.count("$") == 5
    assert r"{K}_{t-1}" in BASE.to_latex()


@pytest.mark.parametrize(
    ("mistake", "error", "words"),
    [
        (lambda: BASE.replace(lendr=blocks.GKBank()), ArgumentError, "Did you mean 'lender'"),
        (lambda: BASE.replace(lender=blocks.GKBank), ArgumentError, r"call it: GKBank\(\)"),
        (lambda: BASE.add(lender=blocks.GKBank()), ArgumentError, "taken"),
        (lambda: BASE.remove("lender"), AssemblyError, "too few equations"),
        (lambda: BASE.add(second=blocks.DirectLender()), AssemblyError, "too many equations"),
        (lambda: BASE.remove("goods"), AssemblyError, "no block adds up"),
        (lambda: BASE.with_parameters(habbit=0.5), ParameterError, "'habit'.*Household"),
        (lambda: BASE.with_parameters(habit=1), ParameterError, "'habit'.*Household.*below 1"),
        (lambda: BASE.with_parameters(habit=float("nan")), ParameterError, "finite number"),
        (lambda: BASE.with_parameters(habit="0.5"), ParameterError, "finite number"),
        (lambda: blocks.GKBank(divertable=0.3), ParameterError, "GKBank.*'divertible'"),
        (lambda: blocks.GKBank(divertible=3), ParameterError, "GKBank.*below 1"),
        (lambda: blocks.BGGEntrepreneur(contract="nominal"), ArgumentError, "BGGEntrepreneur.*nominal_return"),
        (lambda: BASE.calibrate(hours=0.3), ParameterError, "parameter to free"),
        (lambda: BASE.calibrate(habit=("huors", 0.3)), AssemblyError, "'hours'"),
        (lambda: BASE.calibrate(habit=("hours", 0.3)).with_parameters(habit=0.2), ParameterError, "calibrated"),
        (lambda: solve(BASE.calibrate(tfp_std=("hours", 0.3))), AssemblyError, "does not move the steady state"),
        (
            lambda: BASE.add(blocks.Definition("x", lambda v: v.depreciation, parameters={"depreciation": 0.1})),
            ParameterError,
            "share",
        ),
        (lambda: Economy(), AssemblyError, "from 1 to"),
    ],
)
def test_mistakes_are_explained(mistake, error, words):
    with pytest.raises(error, match=words):
        mistake()
