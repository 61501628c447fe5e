"""How a programme is laid out for the kernel: a row for each treaty."""

TYPE, STAGE, SHARE, RETENTION, LIMIT, YEARLY_DEDUCTIBLE, YEARLY_LIMIT, CHRONOLOGICAL = range(8)
QUOTA_SHARE, EXCESS_OF_LOSS, STOP_LOSS = range(3)
TYPES = ("quota_share", "excess_of_loss", "stop_loss")

# Roles in the stream. Class c takes role 2 + 2 c for its counts, and the next for its claims.
SHOCK, ORDER = range(2)
