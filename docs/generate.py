"""Write the parts of the manual that come from the code: the block catalogue, what fits, and the README's figure."""

from pathlib import Path

from econblocks import blocks, compare, economies
from econblocks.analysis.catalogue import catalogue
from econblocks.analysis.what_fits import Outcomes, page

DOCS = Path(__file__).parent

(DOCS / "blocks.md").write_text(catalogue(), encoding="utf-8")
(DOCS / "what-fits.md").write_text(page(Outcomes()), encoding="utf-8")

base = economies.new_keynesian()
bgg = base.replace(borrower=blocks.BGGEntrepreneur())
race = compare({"frictionless": base, "BGG": bgg, "BGG + GK": bgg.replace(lender=blocks.GKBank())})
race.plot_irf(shocks="e_monetary", variables=["output", "investment", "credit_spread"], path=DOCS / "swap.png")
