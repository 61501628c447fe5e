"""The laws of the number of claims."""
