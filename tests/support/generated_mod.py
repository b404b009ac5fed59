"""Small .mod files drawn at random from the features of the language, and Dynare's results for many at once.

Each variable is a stable linear process plus a small bounded function of the others, so nearly every file solves.
"""

import os
import random
import subprocess
from pathlib import Path

from scipy.io import loadmat

PERIODS = 10
_OF_ONE = (
    "exp(-{})", "log(1 + {})", "LN(2 + {})", "log10(3 + {})", "sqrt({})", "cbrt({})", "normcdf({})", "erf({})",
    "normpdf({}, 0.4, 1.7)", "normcdf({}, 0.3, p2)", "abs(-{})", "(2 + sin({}))", "(2 - cos({}))", "atan({})",
    "tan(atan({})/2)", "acos(1/(2 + {}))", "asin(1/(2 + {}))", "{}^p1", "{}^-0.5", "(-{}^0.3 + 9)", "p2^{}",
    "(2 + sign({}))", "max({}, 0.5137)", "min(1.9713, {})", "(0.5 + ({} > 0.7319))", "(1.5 - ({} <= 1.3171))",
    "(1 + (2*({} >= 0.9173) != 2))", "{}^(1/(1 + p1))",
)  # fmt: skip
_OF_TWO = ("({} + {})", "({}*{})", "({}/{})", "({}/2*{})", "exp(log({}) - log({}))", "(({})^atan({}))")
_DRIVER = """
function run_all(count)
  global oo_
  warning('off', 'all');
  for number = 0:count - 1
    name = sprintf('file%d', number);
    try
      evalc('dynare(name, ''nograph'', ''nolog'', ''noclearall'', ''nostrict'')');
      found = struct('steady', oo_.steady_state);
      for field = {'irfs', 'mean', 'var', 'endo_simul', 'deterministic_simulation'}
        if isfield(oo_, field{1}) found.(field{1}) = oo_.(field{1}); end
      end
    catch failure
      found = struct('failure', failure.message);
    end
    save('-v7', [name '.mat'], 'found');
    evalin('base', 'clear -global; clear dyn_first_order_solver');
    clear -global
    global oo_
  end
end
"""


class GeneratedFile:
    """`text` is the file, `variables` are its own, and `command` is 1, 2 or "path"."""

    def __init__(self, seed):
        self._random = random.Random(seed)
        self.command = self._pick(1, 2, "path")
        self._core = [f"x{index}" for index in range(1, self._pick(2, 3) + 1)]
        self.variables = list(self._core)
        self._locals = []
        self._ratios = []  # Stationary terms in the variables that are not of the core.
        self._declarations = ["parameters p1, p2;", f"p1 = {self._number(0.2, 0.7)}; p2 = 1 + p1^2;"]
        self._equations = []
        self._stock()
        self._processes()
        self._random.shuffle(self._equations)
        lines = [*self._head(), *self._model(), "initval;", *self._initial_values(), "end;", "steady(tolf=1e-13);"]
        lines += self._experiment() if self.command == "path" else self._stochastic()
        self.text = "\n".join(lines) + "\n"

    def _pick(self, *choices):
        return self._random.choice(choices)

    def _sometimes(self, chance=0.3):
        return self._random.random() < chance

    def _number(self, low, high):
        return round(self._random.uniform(low, high), 3)

    def _dated(self, name, *dates):
        date = self._pick(*dates)
        return f"{name}({date:{self._pick('+d', 'd')}})" if date else name

    def _positive(self, depth, at_rest=False):
        """An expression that is positive. STEADY_STATE may hold no shock, so `at_rest` keeps to the core."""
        if depth == 0:
            others = [] if at_rest else [*self._locals, *self._ratios, f"exp({self._dated('e2', 0, -1, -2, 1)})"]
            own = [self._dated(name, -3, -2, -1, -1, 0, 0, 1, 1, 2, 3) for name in self._core]
            return self._pick(*own, *own, *others, "p2")
        kind = self._pick("one", "one", "one", "two", "two", "operator")
        if kind == "two":
            return self._pick(*_OF_TWO).format(*(self._positive(depth - 1, at_rest) for _ in range(2)))
        if kind == "one" or at_rest:
            return self._pick(*_OF_ONE).format(f"({self._positive(depth - 1, at_rest)})")
        name = self._pick(*self._core)
        return self._pick(
            f"STEADY_STATE({self._positive(depth - 1, at_rest=True)})",
            f"EXPECTATION({self._pick(-1, -2)})({self._dated(name, 0, 1)}^{self._pick(1, 2)})",
            f"EXPECTATION({self._pick(-1, 0)})({self._dated(name, 1, 2)}*{self._positive(1, at_rest=True)})",
            f"exp(diff({self._dated(name, 0, -1)}))",
        )

    def _stock(self):
        """Perhaps a stock k, which may be predetermined, and may have a trend or an additive one."""
        if self._sometimes():
            return
        self.variables += ["k", "g"]
        trend = self._pick("", "trend", "log")
        is_predetermined = self._sometimes(0.5)
        chosen, used = ("k(+1)", "k") if is_predetermined else ("k", "k(-1)")
        growth = "g = 0.6*g(-1) + 0.4*1.03 + 0.1*e1;"
        self._equations.append(self._pick(growth, growth, f"[dynamic] {growth} [static] g = 1.03 + 0.25*e1;"))
        self._declarations.append("var g;")
        level = self._dated("A", -2, -1, 0, 1)
        if trend == "trend":
            self._declarations.append(f"trend_var(growth_factor={self._pick('g', 'g^p1', '1.02')}) A;")
            deflator = self._pick("{}", "{}^(1/(1 + p1))", "{}*g", "{}*g(-1)")
            self._declarations.append(f"var(deflator={deflator.format('A')}) k;")
            self._equations.append(f"{chosen} = 0.5*{used} + 0.4*x1*{deflator.format(level)};")
            self._ratios.append(f"({self._dated('k', -1, 0, 1)}/({deflator.format('A')}))")
        elif trend == "log":
            self._declarations += ["log_trend_var(log_growth_factor=g - 1) A;", "var(log_deflator=A) k;"]
            self._equations.append(f"{chosen} = 0.5*{used} + 0.5*{level} + 0.4*x1;")
            self._ratios.append(f"exp({self._dated('k', -1, 0, 1)} - A)")
        else:
            self._declarations.append("var k;")
            self._equations.append(f"{chosen} = 0.5*{used} + 0.4*x1*g;")
            self._ratios += [self._dated("k", -1, 0, 1), "STEADY_STATE(k)", "EXPECTATION(-1)(k(+1))", "exp(diff(k))"]
        if is_predetermined:
            self._declarations.append("predetermined_variables k;")
        self.variables[-2:] = ["g", "k"]

    def _processes(self):
        self._definitions = []
        for index in range(self._pick(0, 1, 2)):
            self._definitions.append(f"# local{index} = {self._positive(1)};")
            self._locals.append(f"local{index}")
        for index, name in enumerate(self._core, 1):
            own = f"{self._number(0.1, 0.5)}*{self._dated(name, -1, -1, -2)} + 0.2*{self._dated(name, 1, 1, 2)}"
            rest = f"{self._number(0.3, 0.8)} + 0.1*atan({self._positive(self._pick(1, 2, 3))}) + e{index}"
            if self._sometimes():
                rest += f"\n@#for lag in 1:LAGS when mod(lag, 2) == 1\n + @{{0.02/lag}}*{name}(-@{{lag}})\n@#endfor\n"
            tag = f"[name='rule of {name}'] " if self._sometimes() else ""
            self._equations.append(tag + self._pick(f"{name} = {own} + {rest};", f"{name} - ({own} + {rest});"))

    def _head(self):
        self._shocks = [f"e{index}" for index in range(1, len(self._core) + 1)]
        lines = ["@#ifndef LAGS", f"@#define LAGS = {self._pick(1, 2, 3)}", "@#endif"]
        lines.append(f"var {' '.join(self._core)};")
        if self._sometimes(0.2):
            lines += [f"parameters {' '.join(self._shocks)};", f"change_type(varexo) {' '.join(self._shocks)};"]
        else:
            lines.append(f"varexo {', '.join(self._shocks)};")
        return lines + self._declarations

    def _model(self):
        first, *others = self._equations
        between = ["end;", "model;"] if self._sometimes(0.2) else []
        return ["model;", *self._definitions, first, *between, *others, "end;"]

    def _initial_values(self):
        lines = [f"{name} = 1.2;" for name in self.variables]
        return [*lines, "e2 = 0.05;"] if self._sometimes(0.2) else lines

    def _stochastic(self):
        sizes = {name: self._number(0.01, 0.03) for name in self._shocks}
        entries = [self._pick(f"var {name}; stderr {std};", f"var {name} = {std}^2;") for name, std in sizes.items()]
        entries.append(self._pick("", "corr e1, e2 = p1/2;", "var e2, e1 = -0.00004;"))
        self._random.shuffle(entries)
        lines = ["shocks;", *entries, "end;"]
        lines += self._pick(
            [],
            [],
            ["shocks; var e1; stderr 0.04; end;"],
            ["shocks(overwrite); var e2; stderr p1/20; end;"],
            ["Sigma_e = [4e-4; (p1/1e4) 9e-4" + "; 0, -1e-4, 5e-4" * (len(sizes) - 2) + "];"],
            ["@#if LAGS > 1", "shocks; corr e2, e1 = -0.3; end;", "@#endif"],
        )
        return [*lines, f"stoch_simul(order={self.command}, irf={PERIODS if self.command == 1 else 0}, noprint);"]

    def _experiment(self):
        lines = ["endval; e1 = 0.02; end;", "steady(tolf=1e-13);"] if self._sometimes() else []
        lines.append(f"shocks; var e1; periods 1:2, 4; values {self._number(-0.03, 0.03)} (p1/50); end;")
        lines += self._pick([], [], [f"shocks{self._pick('', '(overwrite)')}; var e2; periods 2:3; values -0.02; end;"])
        lines += self._pick([], [], ["mshocks; var e1; periods 2:3; values 1.5; end;"])
        return [
            *lines,
            f"perfect_foresight_setup(periods={PERIODS});",
            "perfect_foresight_solver(tolf=1e-12, tolx=1e-12);",
        ]


def dynare_results(files, folder):
    """Write the files as ``file0.mod`` and so on, and give for each some fields of ``oo_``, or else its `failure`."""
    for number, file in enumerate(files):
        Path(folder, f"file{number}.mod").write_text(file.text)
    Path(folder, "run_all.m").write_text(_DRIVER)
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    command = ["octave-cli", "--eval", f"run_all({len(files)})"]
    subprocess.run(command, cwd=folder, capture_output=True, timeout=60 + 20 * len(files), env=environment, check=True)
    return [loadmat(Path(folder, f"file{number}.mat"), simplify_cells=True)["found"] for number in range(len(files))]
