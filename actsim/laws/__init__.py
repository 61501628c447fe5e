"""Frequency and severity laws: parameters, moments, distribution functions and samplers."""

from actsim.laws import continuous as continuous  # Defining a law is what makes it known to jobs.
