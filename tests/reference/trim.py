"""Make the references in published/ from the full ones, which are too large for the repository.

    python tests/reference/trim.py ../shared/models

The .mod files are copied. Of the numbers, every variant, shock, parameter, steady state, standard deviation and
autocorrelation is kept. Responses keep a few horizons and a few variables for each shock. The shocks take the
variables in turn, and each variable's response is kept under some shock.
"""

import json
import math
import re
import sys
from pathlib import Path

HORIZONS = [0, 1, 4, 9, 19]
RESPONSES_PER_SHOCK = 4
PATHS_PER_EXPERIMENT = 2
DECOMPOSED_VARIABLES = 3

# Significant digits, at which rounding takes at most a twentieth of the tolerance of the test that reads the number.
LEVEL_DIGITS = 10  # compared to 1e-8
RESPONSE_DIGITS = 8  # compared to 1e-6
POLICY_DIGITS = 7  # of a global solution, compared to 2e-4
# Anything smaller is the rounding error of the program that made the reference.
DECIMALS = 14

# The comments of the .mod files point to notes that are not copied.
POINTER_TO_NOTES = re.compile(r" See spec\.md\.|; see spec\.md|// spec\.md .*\n")


def rounded(value, digits):
    """Round every number in nested lists and dictionaries."""
    if isinstance(value, dict):
        return {key: rounded(each, digits) for key, each in value.items()}
    if isinstance(value, list):
        return [rounded(each, digits) for each in value]
    if isinstance(value, float):
        short = round(float(f"{value:.{digits}g}"), DECIMALS)
        return int(short) if short.is_integer() else short
    return value


def only(table, keys):
    return {key: table[key] for key in keys if key in table}


def spaced(table, count):
    """About `count` entries, from all over the table."""
    return only(table, list(table)[:: math.ceil(len(table) / count)])


def peak(path):
    return max(map(abs, path))


def in_turn(tables, count):
    """Keep `count` paths of each table: those kept least often so far, and those that move before those that do not."""
    times_kept = {name: 0 for table in tables.values() for name in table}
    kept = {}
    for key, table in tables.items():
        ranks = {name: (peak(path) < 1e-9, times_kept[name]) for name, path in table.items()}
        chosen = sorted(table, key=ranks.get)[:count]
        for name in chosen:
            times_kept[name] += 1
        kept[key] = rounded(only(table, chosen), RESPONSE_DIGITS)
    return kept


def first_order(full):
    responses = {
        shock: {name: [path[horizon] for horizon in HORIZONS] for name, path in paths.items()}
        for shock, paths in full["irf"].items()
    }
    kept = in_turn(responses, RESPONSES_PER_SHOCK)
    # A variable whose turn did not come is kept under the shock that moves it most.
    for name in next(iter(responses.values())):
        if not any(name in paths for paths in kept.values()):
            shock = max(responses, key=lambda shock: peak(responses[shock].get(name, [0])))
            kept[shock][name] = rounded(responses[shock][name], RESPONSE_DIGITS)
    shares = {name: row for name, row in full["variance_decomposition"].items() if full["std"][name] > 1e-9}
    return {
        **only(full, ["method"]),
        **rounded(only(full, ["parameters", "calibrated", "steady_state"]), LEVEL_DIGITS),
        **rounded(only(full, ["std", "autocorr1"]), RESPONSE_DIGITS),
        "irf_horizons": HORIZONS,
        "irf": kept,
        "variance_decomposition": rounded(spaced(shares, DECOMPOSED_VARIABLES), RESPONSE_DIGITS),
    }


def experiments(full):
    paths = in_turn({name: case["paths"] for name, case in full["experiments"].items()}, PATHS_PER_EXPERIMENT)
    cases = {
        name: {**only(case, ["shock", "periods_at_bound"]), "paths": paths[name]}
        for name, case in full["experiments"].items()
    }
    return {"method": full["method"], "experiments": cases}


def credit_policy(full):
    return first_order(full) | {method: experiments(full[method]) for method in ("zlb", "perfect_foresight")}


def credit_uncertainty(full):
    kept = first_order(full) | only(full, ["stochastic_steady_state"])
    for order in ("order2", "order3"):
        kept[order] = rounded(full[order], LEVEL_DIGITS)
        simulation = full[f"{order}_path"]
        kept[f"{order}_path"] = simulation | {"path": spaced(simulation["path"], 3)}
    kept["order3_irf"] = full["order3_irf"] | {"irf": in_turn(full["order3_irf"]["irf"], PATHS_PER_EXPERIMENT)}
    kept["parameter_variants"] = {
        name: {"set": case["set"], **rounded(only(case, ["steady_state", "std"]), RESPONSE_DIGITS)}
        for name, case in full["parameter_variants"].items()
    }
    return kept


def firm_default(full):
    return first_order(full) | only(full, ["published"])


def intermediary(full):
    policies = ["investment_rate", "risk_premium", "government_credit_share", "consumption"]
    cases = {}
    for name, case in full["cases"].items():
        policy = {state: only(table, policies) for state, table in case["policy"].items()}
        cases[name] = rounded({"policy": policy, **only(case, ["threshold", "stationary"])}, POLICY_DIGITS)
    kept = only(full, ["method", "net_worth_share"])
    return kept | {"cases": cases, "perturbation": first_order(full["perturbation"])}


def risk_shocks(full):
    kept = first_order(full) | only(full, ["second_order_constant", "loglik", "contract_appendix_d"])
    if "variance_decomposition_bandpass" in full:
        bands = full["variance_decomposition_bandpass"]
        shares = {key: spaced(bands[key], DECOMPOSED_VARIABLES) for key in ("as_observed", "log_level")}
        kept["variance_decomposition_bandpass"] = {"method": bands["method"], **rounded(shares, RESPONSE_DIGITS)}
    return kept


def small_open(full):
    return first_order(full) | rounded(only(full, ["section5"]), RESPONSE_DIGITS)


def as_text(table):
    """JSON with a line for each entry of the table."""
    lines = [f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}" for key, value in table.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def trimmed_files(models):
    """The text of each file to keep, by its path below published/."""
    files = {}
    for trim in (credit_policy, credit_uncertainty, firm_default, intermediary, risk_shocks, small_open):
        name = trim.__name__
        equations = (models / name / f"{name}.mod").read_text(encoding="utf-8")
        files[f"{name}/{name}.mod"] = POINTER_TO_NOTES.sub("", equations)
        for path in sorted((models / name).glob("reference*.json")):
            full = json.loads(path.read_text(encoding="utf-8"))
            files[f"{name}/{path.name}"] = as_text(trim(full))
    return files


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for relative, text in trimmed_files(Path(sys.argv[1])).items():
        target = Path(__file__).parent / "published" / relative
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(text, encoding="utf-8")
