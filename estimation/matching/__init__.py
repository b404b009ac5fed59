"""GMM, SMM and response matching."""

from econblocks.estimation.matching.estimators import match_moments, match_responses

__all__ = ["match_moments", "match_responses"]
