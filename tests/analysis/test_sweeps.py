import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import econblocks
from econblocks import Block, Economy, Eq, Output, Parameter, Shock, analysis, economies, estimation, solvers
from econblocks.core.support import checkpoint
from support import assert_close, read_text
from support.known import Autoregression

AR = Economy(process=Autoregression())
THREE_EQUATIONS = """var y pi r; varexo e; parameters phi psi; phi = 1.5; psi = 0;
model(linear); y = y(+1) - (r - pi(+1)) + e; pi = 0.9*pi(+1) + 0.2*y; r = phi*pi + psi*y; end;"""


def std(solution):
    return solution.moments()["std"]


def test_a_grid_gives_labelled_results_and_the_causes_of_failures():
    result = analysis.sweep(AR, {"root": [0.0, 0.6, 1.2], "size": [-1, 1, 2]}, std)
    assert result["std"].dims == ("root", "size", "variable")
    assert_close(result["std"][:2, 1:, 0], [[1, 2], [1.25, 2.5]], 1e-12)
    assert result["status"][2].values.tolist() == ["outside the bounds", "no stable solution", "no stable solution"]
    assert result["std"].where(result["status"] != "solved").isnull().all()


def test_a_sample_and_other_measures():
    sample = pd.DataFrame({"mean": [1.0, 2.0, 3.0], "root": [0.1, 0.2, 0.3]})
    assert_close(analysis.sweep(AR, sample)["steady_state"][:, 0], sample["mean"], 1e-12)
    result = analysis.sweep(AR, sample, lambda s: {"second": s.irf(2)[0, 0, 1], "one": 1})
    assert_close(result["second"], 0.5 * result["root"], 1e-12)
    with pytest.raises(econblocks.ParameterError, match="Did you mean 'root'"):
        analysis.sweep(AR, {"rot": [1]})
    with pytest.raises(ZeroDivisionError):
        analysis.sweep(AR, sample, lambda s: 1 / 0)
    with pytest.raises(econblocks.ArgumentError, match="at most"):
        analysis.sweep(AR, dict.fromkeys(["root", "mean", "size"], range(1000)))


def test_a_sweep_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SHARE_OF_TIME", 1e9)
    grid, calls = {"mean": np.arange(32.0)}, []

    def measure(solution):
        calls.append(None)
        if len(calls) == 21:
            raise KeyboardInterrupt
        return solution.steady_state

    with pytest.raises(KeyboardInterrupt):
        analysis.sweep(AR, grid, measure, checkpoint=tmp_path / "sweep")
    assert analysis.sweep(AR, grid, measure, checkpoint=tmp_path / "sweep").identical(analysis.sweep(AR, grid))
    assert len(calls) == 21 + 3 + 12
    with pytest.raises(econblocks.FileError, match=r"change in .*the code of std"):
        analysis.sweep(AR, grid, std, checkpoint=tmp_path / "sweep")


def test_the_determinacy_map_is_the_taylor_principle(tmp_path):
    grid = {"phi": np.linspace(0.013, 1.5, 15), "psi": np.linspace(0, 2, 7)}
    regions = analysis.determinacy_map(read_text(tmp_path, THREE_EQUATIONS).economy, grid)
    assert (
        regions == np.where(0.2 * (grid["phi"][:, None] - 1) + 0.1 * grid["psi"] > 0, "determinate", "indeterminacy")
    ).all()
    figure = analysis.plot_determinacy(regions, path=tmp_path / "map.png")
    legend = figure.legends[0]
    assert len(figure.axes[0].collections[0].get_paths()) == (regions == "determinate").sum()
    assert [text.get_text() for text in legend.get_texts()] == ["determinate", "indeterminacy"]


def test_the_best_rule_is_the_known_one():
    class Stabiliser(Block):
        response = Parameter(0.0)
        welfare = Output(0.0)
        e = Shock()

        def equations(self):
            loss = ((1 - self.response) * self.e) ** 2 + 0.5 * (self.response * self.e) ** 2
            yield "welfare", Eq(self.welfare, 0.9 * self.welfare(+1) - loss)

    result = analysis.optimal_rule(Economy(Stabiliser()), {"response": [0, 0.5, 1]}, conditional=False)
    assert result.attrs["at_limit"] == []
    assert_close(result["welfare"], [-10, -3.75, -5], 1e-9)
    assert (float(result["best"][0]), float(result["best_welfare"])) == pytest.approx((2 / 3, -10 / 3), abs=2e-4)


def everything(executor):
    """Each kind of parallel work, on a block that cannot be imported."""

    class Local(Autoregression):
        pass

    economy = Economy(process=Local())
    data = solvers.Perturbation().solve(economy).simulate(50, seed=0)
    priors = {"root": estimation.Prior("beta", 0.5, 0.2)}
    posterior = estimation.Posterior(estimation.Likelihood(economy, data), priors)
    chains = estimation.Metropolis(400).sample(posterior, seed=1, executor=executor)
    return [
        analysis.sweep(economy, {"root": np.linspace(0, 1.3, 20)}, lambda s: s.irf(3), executor=executor),
        econblocks.compare({"local": economy, "rbc": economies.rbc()}, executor=executor).irf().round(10),
        chains.parameters,
        chains.bands(lambda s: s.irf(3), draws=30, executor=executor),
        estimation.SMC(250).sample(posterior, seed=1, executor=executor).parameters,
        analysis.compare_fit({"local": economy}, data, priors=priors, executor=executor).summary(),
    ]


@pytest.mark.parametrize(
    "kind", ["processes", *(pytest.param(kind, marks=pytest.mark.slow) for kind in ("threads", "dask"))]
)
@pytest.mark.slow
def test_every_executor_gives_the_same_results(kind):
    makers = {
        "threads": lambda: ThreadPoolExecutor(2),
        "processes": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
        "dask": local_cluster,
    }
    with makers[kind]() as executor:
        assert all(ours.identical(alone) for ours, alone in zip(everything(executor), everything(None), strict=True))


def local_cluster():
    from distributed import Client

    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=loopback
    )


@pytest.mark.slow
def test_a_killed_worker_loses_nothing_and_each_worker_unpacks_the_economy_once(tmp_path):
    class Measure:
        def __reduce__(self):
            return unpack, ()

        def __call__(self, solution):
            return std(solution)

    def unpack():
        with open(tmp_path / "unpacked", "a") as file:
            print(os.getpid(), file=file)

        def measure(solution):
            if solution.parameters["root"] > 0.5 and not (tmp_path / "killed").exists():
                (tmp_path / "killed").touch()
                os._exit(1)
            return solution.moments()["std"]

        return measure

    grid = {"root": np.linspace(0, 0.9, 200)}
    with local_cluster() as client:
        result = analysis.sweep(AR, grid, Measure(), executor=client)
    workers = (tmp_path / "unpacked").read_text().split()
    assert (tmp_path / "killed").exists() and len(workers) == len(set(workers)) >= 2
    assert_close(result["std"][:, 0], 0.5 / np.sqrt(1 - grid["root"] ** 2), 1e-12)


def test_a_first_response_needs_no_compiler():
    code = "import sys, econblocks as e; e.solvers.Perturbation().solve(e.economies.rbc()).irf()"
    code += "; print('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
