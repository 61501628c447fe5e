"""Simulating a run of years. Each stage works across all of them, one class at a time.

    drivers   what classes have in common: the shock, a copula's uniforms, a table's years
    sources   each class's counts and claims. Large claims go into the ledger
    joining   for a copula on totals: which simulated year of a class goes to which path
    treaties  the ledger's claims go through the programme, and each year is settled
    years     the stages in turn, and the accounts

The files named `kernel` are compiled, and `../layout.py` has their arrays.
"""
