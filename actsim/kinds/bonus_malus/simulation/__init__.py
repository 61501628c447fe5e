"""Policyholders moved through the years, and counted by class."""
