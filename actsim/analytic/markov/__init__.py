"""Markov chains: their laws after some years, and their stationary laws."""
