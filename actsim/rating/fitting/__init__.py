"""Frequency and severity laws by maximum likelihood."""
