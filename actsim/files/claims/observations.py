"""Claim counts and claim amounts, from the layouts in which users keep them."""

from actsim.files.claims.amounts import Amounts, read_amounts, single_claims
from actsim.files.claims.counts import Counts, read_counts

__all__ = ["Amounts", "Counts", "read_amounts", "read_counts", "single_claims"]
