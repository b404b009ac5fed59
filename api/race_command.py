"""``econblocks race``: financial frictions side by side."""

import argparse
from typing import Any

from econblocks import blocks, compare, economies
from econblocks.analysis.style import checked_format

TABULATED = (
    "output",
    "consumption",
    "investment",
    "hours",
    "inflation",
    "policy_rate",
    "credit_spread",
    "leverage",
    "bank_leverage",
)
DRAWN = ("output", "investment", "inflation", "policy_rate", "credit_spread")
SHOCKS = ("e_monetary", "e_tfp", "e_capital_quality")


def register(commands: Any) -> None:
    summary = "race a New Keynesian economy with no friction, BGG entrepreneurs, GK banks and both"
    parser = commands.add_parser("race", help=summary, description=summary)
    parser.add_argument("--figure", default="race.png", help="file for the impulse responses (default: %(default)s)")
    parser.add_argument("--horizon", type=int, default=20, help="periods of response (default: %(default)s)")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    checked_format(options.figure)
    base = economies.new_keynesian()
    bgg = base.replace(borrower=blocks.BGGEntrepreneur())
    bank = blocks.GKBank()
    race = compare(
        {"frictionless": base, "BGG": bgg, "GK": base.replace(lender=bank), "BGG + GK": bgg.replace(lender=bank)}
    )
    print(race.table(TABULATED))
    race.plot_irf(options.horizon, variables=DRAWN, shocks=SHOCKS, path=options.figure)
    print(f"\nSaved the responses to one standard deviation of each shock in {options.figure}")
    return 1 if race.failures else 0
