"""The manual's table of what fits where is current, and each refusal in it has a reason."""

import pytest

from econblocks.analysis.what_fits import MONETARY, Outcomes, page, pairs, single_swaps
from support import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def outcomes():
    return Outcomes()


def test_the_page_is_up_to_date(outcomes):
    written = (ROOT / "docs" / "what-fits.md").read_text(encoding="utf-8")
    assert written == page(outcomes), "run python docs/generate.py"


def test_every_borrower_goes_with_every_lender(outcomes):
    cases = [(name, pair) for name in MONETARY for pair in pairs()]
    assert len(cases) == 60
    assert not [(name, pair) for name, pair in cases if not outcomes.of(name, pair).solves]


def test_each_refusal_gives_an_economic_reason(outcomes):
    by_swap = {
        (name, role, choice.__name__): outcomes.of(name, {role: choice})
        for name, economy in outcomes.economies.items()
        for role, choice in single_swaps(economy)
    }
    refusals = {swap: outcome.reason for swap, outcome in by_swap.items() if not outcome.solves}
    assert ("new_keynesian", "pricing", "PerfectCompetition") in refusals
    assert not [swap for swap, reason in refusals.items() if not reason]
