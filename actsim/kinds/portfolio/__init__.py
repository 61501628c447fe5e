"""A book of several classes under a reinsurance programme. A path is one year of the whole book.

A year has three views: the gross loss, what is ceded of it, and the net that is left.

    the job        spec, which puts the parts of `losses` and `reinsurance` together
    simulation     model, simulation
    statistics     passes, later_passes, exceedance, togetherness, repeats
    calculation    exact, bounds
    results        schemas, tables, treaty_tables, class_tables, headline, figures
    prices, result money/
"""
