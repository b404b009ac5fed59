"""Dynare's results after each command of a .mod file, for corpus.py."""

import hashlib
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

from scipy.io import loadmat

COMMANDS = (
    "steady",
    "stoch_simul",
    "simul",
    "perfect_foresight_solver",
    "occbin_solver",
    "estimation",
    "calib_smoother",
    "forecast",
)
_COMMAND = re.compile(rf"(?im)((?:^|;)[ \t]*({'|'.join(COMMANDS)})\b(?!\s*=)(?:[^;%/]|/(?!/)|(?:%|//).*\n)*;)")
_REPLACED = (
    "mode_compute|mh_replic|cova_compute|plot_priors|smoother|mode_check|bayesian_irf|moments_varendo|load_mh_file"
)
# Octave may have no screen, so these do nothing.
_GRAPHICS = """figure subplot plot plot3 hold title legend xlabel ylabel zlabel xlim ylim axis grid box set get gca gcf
print saveas close clf bar area fill line text surf mesh scatter hist orient drawnow pause rplot hline vline colormap
suptitle sgtitle yline xline xticks yticks xticklabels yticklabels annotation axes savefig datetick dyn_saveas
addproperty addlistener patch dyn_waitbar dyn_waitbar_close
send_irfs_to_workspace send_endogenous_variables_to_workspace"""
# What MATLAB or Dynare 4 has, and Octave or Dynare 5 lacks. Octave's verLessThan knows no package called matlab.
_STAND_INS = {
    "verLessThan": "answer = false;",
    "add_auxiliary_variables_to_steadystate": "answer = varargin{1};",
    "optimoptions": "answer = struct();",
    "lagmatrix": """[x, lags] = varargin{:}; answer = []; n = rows(x);
for k = lags(:)'
  shifted = NaN(size(x)); kept = max(1, 1 + k):min(n, n + k); shifted(kept, :) = x(kept - k, :);
  answer = [answer, shifted];
end""",
}
# MATLAB's solvers pass further arguments on to the function, and Octave's do not. They also stop sooner.
_SOLVER = """function [x, value, flag, report] = {name}__(f, start, options = [], varargin)
options = optimset('TolFun', 1e-13, 'TolX', 1e-13);
[x, value, flag, report] = {name}(@(x) feval(f, x, varargin{{:}}), start, options);
if norm(imag(x)) < 1e-7 * norm(x), x = real(x); end
if norm(value) < 1e-8, flag = 1; end
"""
_SOLVER_CALL = re.compile(rb"(=\s*(?:fsolve|fzero))(?=\s*\(\s*(?:@|'\w+'))")
_TIGHT = "options_.solve_tolf = 1e-11; options_.solve_tolx = 1e-13; options_.dynatol = struct('f', 1e-10, 'x', 1e-12);"
# A row of Dynare 4's matrices of names, in code that makes text of it.
_ROW_OF_NAMES = re.compile(rb"(M_\.(?:endo|exo|param)_names)\s*\((\w+|:)\s*,\s*:\s*\)")
_SNAPSHOT = """function snapshot__(command)
global M_ oo_ options_
s.command = command; n = M_.orig_endo_nbr; s.names = M_.endo_names(1:n); s.shocks = M_.exo_names;
s.steady_state = oo_.steady_state(1:n); s.order = options_.order; s.periods = options_.periods;
s.lags = M_.maximum_lag; s.loglinear = options_.loglinear; s.listed = {};
if evalin('base', 'exist("var_list_", "var")'), s.listed = evalin('base', 'var_list_'); end
if strcmp(command, 'stoch_simul') && evalin('base', 'info(1)'), return; end
if strcmp(command, 'stoch_simul'), s.ys = oo_.dr.ys(1:n); end
for f = {'irfs', 'mean', 'var', 'SmoothedVariables', 'forecast'}
  if isfield(oo_, f{1}), s.(f{1}) = oo_.(f{1}); end
end
if any(strcmp(command, {'simul', 'perfect_foresight_solver'}))
  s.path = oo_.endo_simul(1:n, :); s.solved = oo_.deterministic_simulation.status;
elseif strcmp(command, 'occbin_solver')
  s.path = oo_.occbin.simul.piecewise(:, 1:n)';
end
folder = getenv('SNAPSHOTS');
save('-v7', sprintf('%s/%05d.mat', folder, numel(dir([folder '/*.mat']))), 's');
"""


# Dynare 5 cannot call Dynare 4's steady-state files, which take M_ as a global, mostly with matrices of names.
_ADAPTER = """function [ys, params, check] = {name}(ys, exo, M, options)
global M_
kept = M_; M_.params = M.params;
if {matrices}, for f = {{'endo_names', 'exo_names', 'param_names'}}, M_.(f{{1}}) = char(M_.(f{{1}})); end; end
[ys, check] = {name}_old(ys, exo);
params = M_.params; M_ = kept;
"""


def without_search(text: str) -> str:
    """Estimations at their starting values, with no chains: the two programs' searches and draws differ."""

    def quick(match: re.Match[str]) -> str:
        options = re.sub(r"(%|//).*|(?s:/\*.*?\*/)", "", match[2])
        options = re.sub(rf"(?i),\s*({_REPLACED})\b(\s*=\s*[\w@{{}}]+)?", "", f",{options}")
        # What is left follows a macro directive.
        options = re.sub(rf"(?im)^\s*({_REPLACED})\b(\s*=\s*[\w@{{}}]+)?\s*,", "", options)
        return f"{match[1]}mode_compute=0, mh_replic=0, cova_compute=0, plot_priors=0, smoother{options}"

    return re.sub(r"(?im)^([ \t]*estimation\s*\()([^;]*)", quick, text)


def copy_package(path: Path, root: Path, scratch: Path) -> Path:
    """A copy of the file's folder, with its parent's if the file looks there, and the file's place in it."""
    looks_up = re.search(rb"\.\.[/\\]|cd\s*\(?\s*'?\.\.", path.read_bytes()) and path.parent != root
    folder = path.parent.parent if looks_up else path.parent
    shutil.copytree(folder, scratch / folder.name)
    copy = scratch / folder.name / path.relative_to(folder)
    for other in copy.parent.glob("*.mod"):
        other.write_bytes(without_search(other.read_bytes().decode("latin-1")).encode("latin-1"))
    return copy


def tighten(path: Path) -> None:
    """Have Dynare's searches in a copied file go on to rounding."""
    text = path.read_bytes().decode("latin-1")
    first = _COMMAND.search(text)
    if first:
        path.write_bytes(f"{text[: first.start(2)]}\n{_TIGHT}\n{text[first.start(2) :]}".encode("latin-1"))


def dynare_results(path: Path, cache: Path, timeout: float) -> tuple[list[dict[str, Any]], str]:
    """What Dynare holds after each command of a copied package, which it rewrites; and its error, if it stops early."""
    digest = hashlib.sha256(path.name.encode())
    for file in [path, *sorted(path.parent.glob("*.m"))]:
        digest.update(file.read_bytes())
    saved = cache / f"{path.stem}_{digest.hexdigest()[:12]}"
    if not (saved / "error").exists():
        shutil.rmtree(saved, ignore_errors=True)
        saved.mkdir(parents=True)
        (saved / "error").write_text(_run(path, saved, timeout))
    results = [loadmat(file, simplify_cells=True)["s"] for file in sorted(saved.glob("*.mat"))]
    return results, (saved / "error").read_text()


def _adapt_to_dynare_5(path: Path) -> None:
    path.with_suffix(".m").unlink(missing_ok=True)  # What Dynare 4 generated would be run in place of the driver.
    for name, body in _STAND_INS.items():
        if not path.with_name(f"{name}.m").exists():
            path.with_name(f"{name}.m").write_text(f"function answer = {name}(varargin)\n{body}\n")
    for file in (*path.parent.glob("*.mod"), *path.parent.glob("*.m")):
        code = _SOLVER_CALL.sub(rb"\1__", file.read_bytes())
        if not file.stem.endswith("_steadystate"):
            code = _ROW_OF_NAMES.sub(rb"char(\1)(\2, :)", code)
        file.write_bytes(code)
    for name in ("fsolve", "fzero"):
        path.with_name(f"{name}__.m").write_text(_SOLVER.format(name=name))
    steady = path.with_name(f"{path.stem}_steadystate.m")
    text = steady.read_bytes() if steady.exists() else b""
    if re.search(rb"(?m)^\s*function[^(]*_steadystate\s*\(\s*[\w~]+\s*,\s*[\w~]+\s*\)", text):
        steady.rename(steady.with_stem(f"{steady.stem}_old"))
        steady.write_text(_ADAPTER.format(name=steady.stem, matrices=int(b"_names{" not in text)))


def _run(path: Path, saved: Path, timeout: float) -> str:
    for file in path.parent.glob("*.mod"):
        text = file.read_bytes().decode("latin-1")
        text = _COMMAND.sub(lambda match: f"{match[1]}\nsnapshot__('{match[2].lower()}');\n", text)
        text = re.sub(r"(?m)^[ \t]*occbin_graph\b[^;]*;", "", text)
        file.write_bytes(text.encode("latin-1"))
    _adapt_to_dynare_5(path)
    (path.parent / "snapshot__.m").write_text(_SNAPSHOT)
    for name in _GRAPHICS.split():
        (path.parent / f"{name}.m").write_text(
            f"function varargout = {name}(varargin)\nvarargout = cell(1, nargout);\n"
        )
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "SNAPSHOTS": str(saved), "MODEL": path.name}
    script = "for p = {'io', 'optim', 'statistics'}, try, pkg('load', p{1}); end; end; "
    script += "dynare(getenv('MODEL'), 'nograph', 'nolog', 'nointeractive'); disp('Reached the end.')"
    try:
        done = subprocess.run(
            ["octave-cli", "--eval", script],
            cwd=path.parent,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout,
            env=environment,
        )
    except subprocess.TimeoutExpired:
        return f"It took more than {timeout:g} s."
    output = (done.stdout + done.stderr).decode(errors="replace")
    if "Reached the end." in output:
        return ""
    errors = re.findall(r"(?im)^error.*", output)
    return errors[0] if errors else "It stopped."
