"""Cells and columns, before anything is known of what they mean."""
