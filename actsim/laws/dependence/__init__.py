"""Copulas: how the classes of a book move together."""
