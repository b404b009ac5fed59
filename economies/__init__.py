"""Ready economies. Each function returns a composition of library blocks with its calibration."""

from econblocks.economies._credit_policy import credit_policy
from econblocks.economies._credit_uncertainty import credit_uncertainty
from econblocks.economies._firm_default import firm_default
from econblocks.economies._intermediary import intermediary
from econblocks.economies._risk_shocks import risk_shocks
from econblocks.economies._small_open import small_open
from econblocks.economies._textbook import new_keynesian, rbc
from econblocks.economies._two_country import two_country

__all__ = [
    "credit_policy",
    "credit_uncertainty",
    "firm_default",
    "intermediary",
    "new_keynesian",
    "rbc",
    "risk_shocks",
    "small_open",
    "two_country",
]
