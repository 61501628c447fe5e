"""Policyholders moving up and down a bonus-malus scale, year by year."""
