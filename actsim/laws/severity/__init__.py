"""The laws of a claim's amount."""
