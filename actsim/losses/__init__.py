"""The gross losses of a book of classes, before any reinsurance.

    classes       what every `[[class]]` has, and what a source of loss must provide
    sources/      claims, totals, events, years and risks: each in one module or folder
    book          the classes together, with the shock and the copula that join them
    simulation/   from a book and its law tables to batches of gross years
    gross_years   such a batch, which is what a reinsurance programme is applied to
    sums          the exact laws of yearly sums of claims

The files named `kernel` are compiled, and those named `layout` describe their arrays.
"""
