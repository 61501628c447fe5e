"""Frequency and severity laws, each defined once for sampling, calculation and fitting."""

# Defining a law is what makes it known to jobs. Messages list the laws in this order.
# isort: off
from actsim.laws.frequency import panjer  # noqa: F401
from actsim.laws.severity import discrete, combined  # noqa: F401
from actsim.laws.severity import continuous, from_scipy, transformed  # noqa: F401
from actsim.laws.severity import mbbefd  # noqa: F401
