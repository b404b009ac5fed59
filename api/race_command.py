"""``econblocks race``: economies side by side."""

import argparse
from pathlib import Path
from typing import Any

from econblocks import analysis, blocks, compare, economies, entrants, solvers
from econblocks.analysis.plots.style import checked_format
from econblocks.analysis.race import Race, all_names
from econblocks.analysis.report import page as report
from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, FileError
from econblocks.core.support.arguments import select, whole_number
from econblocks.settings import add_defines, names, numbers_setting, whole_numbers

DRAWN = ("output", "investment", "inflation", "policy_rate", "credit_spread")
SHOCKS = ("e_monetary", "e_tfp", "e_capital_quality")

_DESCRIPTION = """Solve several economies and compare them. With no economy and no swap, these are a New Keynesian
economy with no friction, with BGG entrepreneurs, with GK banks and with both."""
_EXAMPLES = """examples:
  econblocks race --report race.html
  econblocks race risk_shocks:full risk_shocks:cee
  econblocks race --swap lender=GKBank --swap "borrower=BGGEntrepreneur(contract=loan_rate)"
  econblocks race mine.mod --set beta=0.98,0.99 --order 1,2 --variables y,c"""


def register(commands: Any) -> None:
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


def run(options: argparse.Namespace) -> int:
    figure = "race.png" if options.figure is options.report is options.save is None else options.figure
    has_file = any(map(entrants.is_file, options.economies))
    periods_per_year = 4 if options.periods_per_year is None and not has_file else options.periods_per_year
    _check(options, figure, has_file)
    race = _race(options)
    variables = options.variables or report.usual_variables(race)
    print(race.table(variables))
    notes = []
    if figure is not None and (shocks := options.shocks or _preferred(SHOCKS, report.usual_shocks(race), 3)):
        drawn = options.variables or _preferred(DRAWN, variables, 5)
        responses = race.irf(options.horizon, variables=drawn, shocks=shocks, units="percent")
        analysis.plot_irf(responses, path=figure, periods_per_year=periods_per_year)
        notes.append(f"Saved the responses to one standard deviation of each shock in {figure}")
    elif figure is not None:
        notes.append("There is no shock, so no figure was drawn")
    if options.report is not None:
        chosen = {"variables": variables, "shocks": options.shocks, "horizon": options.horizon}
        race.report(options.report, periods_per_year=periods_per_year, **chosen)
        notes.append(f"Saved the report in {options.report}")
    if options.save is not None:
        _save(race, options)
        notes.append(f"Saved the results in {options.save}")
    print("", *notes, sep="\n")
    return 1 if race.failures else 0


def _check(options: argparse.Namespace, figure: str | None, has_file: bool) -> None:
    """Refuse what can be refused before anything is solved."""
    if figure is not None:
        checked_format(figure)
    if options.report is not None:
        report.check_path(options.report)
    for path in (path for path in (figure, options.report) if path and not Path(path).expanduser().parent.is_dir()):
        raise FileError(f"Cannot write {path}: there is no folder {Path(path).parent}.")
    if whole_number("--horizon", options.horizon) > report.MAX_HORIZON and options.report:
        raise ArgumentError(f"A report shows up to {report.MAX_HORIZON:,} periods of response.")
    if options.periods_per_year is not None:
        whole_number("--periods-per-year", options.periods_per_year)
    if options.format and options.save is None:
        raise ArgumentError("--format is that of saved results, so it needs --save FOLDER.")
    if options.defines and not has_file:
        raise ArgumentError(
            "-D defines a macro variable of a .mod file, and the race has none. For a parameter: --set."
        )


def _race(options: argparse.Namespace) -> Race:
    methods = {f"order {order}": solvers.Perturbation(order) for order in options.order}
    most = report.MAX_ECONOMIES
    entrants.check_count(max(len(options.economies), 1) * (1 + len(options.swap)) * len(methods), most)
    if options.economies or options.swap:
        typed = entrants.named_economies(options.economies or ["new_keynesian"], dict(options.defines))
        field = entrants.swapped(typed, options.swap)
    else:
        field = {name: entrants.Entrant(economy) for name, economy in _financial_structures().items()}
    named = entrants.with_settings(field, options.set, most)
    entrants.check_count(len(named) * len(methods), most)
    select("variable", options.variables, list({name: None for e in named.values() for name in e.variables}))
    select("shock", options.shocks, list({name: None for e in named.values() for name in e.shocks}))
    return compare(named, solver=methods if len(methods) > 1 else next(iter(methods.values())))


def _financial_structures() -> dict[str, Economy]:
    base = economies.new_keynesian()
    bgg, bank = base.replace(borrower=blocks.BGGEntrepreneur()), blocks.GKBank()
    return {"frictionless": base, "BGG": bgg, "GK": base.replace(lender=bank), "BGG + GK": bgg.replace(lender=bank)}


def _preferred(first: tuple[str, ...], known: list[str], count: int) -> list[str]:
    return list(dict.fromkeys([*(name for name in first if name in known), *known]))[:count]


def _save(race: Race, options: argparse.Namespace) -> None:
    folder = options.save.expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    results: dict[str, Any] = {"parameters": race.parameters, "steady_state": race.steady_state}
    if all_names(race.solutions, "shock"):
        results |= {
            "moments": race.moments(),
            "variance_decomposition": race.variance_decomposition(),
            "irf": race.irf(options.horizon),
        }
    for name, result in results.items():
        analysis.save(result.assign_attrs(command=options.command), folder / f"{name}.{options.format or 'nc'}")
