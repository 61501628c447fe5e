"""A book of several classes under a reinsurance programme. A path is one year of the whole book.

A year has three views: the gross loss, what is ceded of it, and the net that is left.

    the job        spec, which puts the parts of `losses` and `reinsurance` together
    simulation     model, simulation
    measuring      series, knowledge (what judges their errors), rows
    calculation    exact
    results        schemas, tables, headline, brief, figures, upgrade
"""
