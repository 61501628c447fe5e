"""From a book to batches of gross years. Each stage works across all the years of a batch.

tables    the law tables, which are all that a simulation reads of the laws
classes   each class's counts, under the shock and any copula on counts; and then its losses
joining   for a copula on totals: which simulated year of a class goes to which path
batches   those stages in turn
"""
