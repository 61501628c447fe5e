"""Frequency and severity laws: parameters, moments, distribution functions and samplers."""

# Defining a law is what makes it known to jobs.
from actsim.laws import continuous, from_scipy, panjer, transformed  # noqa: F401
