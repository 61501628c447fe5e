"""Frequency and severity laws: parameters, moments, distribution functions and samplers."""

# Defining a law is what makes it known to jobs.
from actsim.laws.frequency import panjer  # noqa: F401
from actsim.laws.severity import (
    continuous,  # noqa: F401
    from_scipy,  # noqa: F401
    transformed,  # noqa: F401
)
