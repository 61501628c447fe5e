"""The optional terms of a `[[treaty]]`. Each is a subclass of `Term`, with its own key."""

from actsim.reinsurance.terms import aggregate, money

# Importing a term registers it. These are imported here so that they apply before any others.
BUILT_IN_TERMS = (aggregate, money)
