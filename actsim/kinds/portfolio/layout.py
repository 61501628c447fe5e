"""How a programme is laid out for the kernel: a row for each treaty."""

TYPE, STAGE, SHARE, RETENTION, LIMIT, YEARLY_DEDUCTIBLE, YEARLY_LIMIT, CHRONOLOGICAL = range(8)
TYPES = ("quota_share", "excess_of_loss", "stop_loss")
QUOTA_SHARE, EXCESS_OF_LOSS = 0, 1

# The first role in the stream. Then come the order of claims, and each class's counts and claims in turn.
SHOCK = 0

RESIDUE = 1e-13  # a part of an amount that is no more than rounding
