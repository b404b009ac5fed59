"""``econblocks race``: economies side by side."""

import argparse
from pathlib import Path
from typing import Any

from econblocks import analysis, blocks, compare, economies, entrants, solvers
from econblocks.analysis.plots.style import checked_format
from econblocks.analysis.race import Race, all_names
from econblocks.analysis.report import page
from econblocks.analysis.report.change_table import digest
from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, FileError
from econblocks.core.support.arguments import select, whole_number
from econblocks.core.support.files import make_folder
from econblocks.settings import add_defines, names, number_setting, numbers_setting, whole_numbers

DRAWN = ("output", "investment", "inflation", "policy_rate", "credit_spread")
SHOCKS = ("e_monetary", "e_tfp", "e_capital_quality")

_DESCRIPTION = """Solve several economies and compare them. With no economy and no swap, these are a New Keynesian
economy with no friction, with BGG entrepreneurs, with GK banks and with both."""
_EXAMPLES = """examples:
  econblocks race --report race.html
  econblocks race risk_shocks:full risk_shocks:cee
  econblocks race --swap lender=GKBank --swap "borrower=BGGEntrepreneur(contract=loan_rate)"
  econblocks race --hold credit_spread=0.005 --free frictionless:credit_spread=none
  econblocks race mine.mod --set beta=0.98,0.99 --order 1,2 --variables y,c"""


def register(commands: Any) -> None:
    """Add ``race`` to the parser's commands."""
    parser = commands.add_parser(
        "race",
        help="compare economies, swaps, parameter values or orders",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("economies", nargs="*", metavar="ECONOMY", help="NAME or NAME:VARIANT from 'econblocks list', or a .mod file")
    add(
        "--swap", action="append", default=[], metavar="ROLE=BLOCK,...", help="also race each economy with these blocks"
    )
    add(
        "--set", action="append", default=[], type=numbers_setting, metavar="NAME=NUMBER,...",
        help="a parameter of the economies that have it; several values are raced",
    )  # fmt: skip
    add(
        "--hold", action="extend", default=[], type=_held_values, metavar="NAME[=NUMBER],...",
        help="calibrate all to these steady-state values; with no number, to the first entrant's",
    )  # fmt: skip
    add(
        "--free", action="append", default=[], metavar="[ENTRANT:]NAME=PARAMETER",
        help="the parameter that holds NAME (default: chosen and reported); 'none' lets an entrant off",
    )  # fmt: skip
    add("--order", type=whole_numbers, default=[1], metavar="N,...", help="order of perturbation; several are raced")
    add_defines(parser)
    add("--variables", action="extend", type=names, metavar="NAME,...", help="default: the main aggregates")
    add("--shocks", action="extend", type=names, metavar="NAME,...", help="default: 3 in the figure, 12 in the report")
    add("--horizon", type=int, default=20, help="periods of response (default: %(default)s)")
    add("--periods-per-year", type=int, metavar="N", help="to annualise rates (default: 4, or none with a .mod file)")
    add("--figure", metavar="FILE", help="file for the responses (default: race.png, unless --report or --save)")
    add("--report", metavar="FILE.html", help="write one self-contained page")
    add("--save", type=Path, metavar="FOLDER", help="save the results for all variables and shocks")
    add("--format", choices=("nc", "csv"), help="of the saved results (default: nc)")
    parser.set_defaults(run=run)


def _held_values(text: str) -> list[tuple[str, float | None]]:
    return [number_setting(item) if "=" in item else (item, None) for item in names(text)]


def run(options: argparse.Namespace) -> int:
    """Print the race's table and write the files that are asked for. The status is 1 if an entrant failed."""
    figure = options.figure
    if figure is None and options.report is None and options.save is None:
        figure = "race.png"
    has_file = any(map(entrants.is_file, options.economies))
    periods_per_year = options.periods_per_year
    if periods_per_year is None and not has_file:
        periods_per_year = 4  # The ready economies are quarterly; a file does not say.
    _check(options, figure, has_file)

    race = _race(options)
    variables = options.variables or page.usual_variables(race)
    print(race.table(variables))
    if race.held:
        print("\nHeld equal", race.held, sep="\n")
    if changes := digest(race.changes()):
        print(f"\n{changes}")
    notes = []
    if figure is not None:
        notes.append(_draw(race, options, variables, figure, periods_per_year))
    if options.report is not None:
        race.report(
            options.report,
            variables=variables,
            shocks=options.shocks,
            horizon=options.horizon,
            periods_per_year=periods_per_year,
        )
        notes.append(f"Saved the report in {options.report}")
    if options.save is not None:
        _save(race, options)
        notes.append(f"Saved the results in {options.save}")
    print("", *notes, sep="\n")
    return 1 if race.failures else 0


def _draw(
    race: Race, options: argparse.Namespace, variables: list[str], path: str, periods_per_year: int | None
) -> str:
    """Save the figure of the responses, and say what was done."""
    shocks = options.shocks or _preferred(SHOCKS, page.usual_shocks(race), 3)
    if not shocks:
        return "There is no shock, so no figure was drawn"
    drawn = options.variables or _preferred(DRAWN, variables, 5)
    responses = race.irf(options.horizon, variables=drawn, shocks=shocks, units="percent")
    analysis.plot_irf(responses, path=path, periods_per_year=periods_per_year)
    return f"Saved the responses to one standard deviation of each shock in {path}"


def _check(options: argparse.Namespace, figure: str | None, has_file: bool) -> None:
    """Refuse what can be refused before anything is solved."""
    if figure is not None:
        checked_format(figure)
    if options.report is not None:
        page.check_path(options.report)
    for path in (figure, options.report):
        if path and not Path(path).expanduser().parent.is_dir():
            raise FileError(f"Cannot write {path}: there is no folder {Path(path).parent}.")
    horizon = whole_number("--horizon", options.horizon)
    if options.report and horizon > page.MAX_HORIZON:
        raise ArgumentError(f"A report shows up to {page.MAX_HORIZON:,} periods of response.")
    if options.periods_per_year is not None:
        whole_number("--periods-per-year", options.periods_per_year)
    if len(dict(options.hold)) < len(options.hold):
        raise ArgumentError("--hold names a variable twice.")
    if options.free and not options.hold:
        raise ArgumentError("--free names the parameter that holds a variable equal, so it needs --hold.")
    if options.format and options.save is None:
        raise ArgumentError("--format is that of saved results, so it needs --save FOLDER.")
    if options.defines and not has_file:
        raise ArgumentError(
            "-D defines a macro variable of a .mod file, and the race has none. For a parameter: --set."
        )


def _race(options: argparse.Namespace) -> Race:
    """Solve every economy, with every swap, at every setting and order."""
    methods = {f"order {order}": solvers.Perturbation(order) for order in options.order}
    most = page.MAX_ECONOMIES
    at_least = max(len(options.economies), 1) * (1 + len(options.swap)) * len(methods)
    entrants.check_count(at_least, most)
    if options.economies or options.swap:
        typed = entrants.named_economies(options.economies or ["new_keynesian"], dict(options.defines))
        field = entrants.swapped(typed, options.swap)
    else:
        field = {name: entrants.Entrant(economy) for name, economy in _financial_structures().items()}
    named = entrants.with_settings(field, options.set, most)
    entrants.check_count(len(named) * len(methods), most)

    # A misspelt name is refused before anything is solved.
    variables = dict.fromkeys(name for economy in named.values() for name in economy.variables)
    shocks = dict.fromkeys(name for economy in named.values() for name in economy.shocks)
    select("variable", options.variables, list(variables))
    select("shock", options.shocks, list(shocks))
    solver = methods if len(methods) > 1 else next(iter(methods.values()))
    return compare(named, solver=solver, hold=dict(options.hold), free=_freed(options.free, list(named)))


def _freed(texts: list[str], everyone: list[str]) -> dict[str, dict[str, str | None]]:
    """Read each ``--free``. One for a single entrant overrides one for all."""
    for_all: dict[str, dict[str, str | None]] = {}
    for_one: dict[str, dict[str, str | None]] = {}
    for text in texts:
        # An entrant's own name may have both signs in it.
        head, _, parameter = (part.strip() for part in text.rpartition("="))
        entrant, _, quantity = (part.strip() for part in head.rpartition(":"))
        if not quantity or not parameter:
            raise ArgumentError(f"Write --free NAME=PARAMETER or --free ENTRANT:NAME=PARAMETER, not {text!r}.")
        chosen = (for_one if entrant else for_all).setdefault(quantity, {})
        for name in [entrant] if entrant else everyone:
            if name in chosen:
                raise ArgumentError(f"--free names a parameter for {quantity} in {name} twice.")
            chosen[name] = None if parameter.lower() == "none" else parameter
    return {quantity: for_all.get(quantity, {}) | for_one.get(quantity, {}) for quantity in for_all | for_one}


def _financial_structures() -> dict[str, Economy]:
    base = economies.new_keynesian()
    bgg = base.replace(borrower=blocks.BGGEntrepreneur())
    bank = blocks.GKBank()
    return {"frictionless": base, "BGG": bgg, "GK": base.replace(lender=bank), "BGG + GK": bgg.replace(lender=bank)}


def _preferred(first: tuple[str, ...], known: list[str], count: int) -> list[str]:
    """Up to `count` of the `known` names, starting with those in `first`."""
    favourites = [name for name in first if name in known]
    others = [name for name in known if name not in first]
    return [*favourites, *others][:count]


def _save(race: Race, options: argparse.Namespace) -> None:
    """Save each result in a file of its own, with the command that made it."""
    folder = make_folder(options.save)
    results: dict[str, Any] = {"parameters": race.parameters, "steady_state": race.steady_state}
    if all_names(race.solutions, "shock"):
        results |= {
            "moments": race.moments(),
            "variance_decomposition": race.variance_decomposition(),
            "irf": race.irf(options.horizon),
        }
    for name, result in results.items():
        analysis.save(result.assign_attrs(command=options.command), folder / f"{name}.{options.format or 'nc'}")
