"""Congruential generators with jump-ahead."""
