"""GMM, SMM and response matching."""

from econblocks.estimation.matching.moments import match_moments
from econblocks.estimation.matching.responses import match_responses

__all__ = ["match_moments", "match_responses"]
