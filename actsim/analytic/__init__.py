"""Answers by calculation: FFT, Panjer's recursion, Markov chains and approximations.

The law of a sum of claims is built in this order:

    compound     the classes of contracts, and the transform of their sum (with `shock`)
    atoms        the amounts that the sum takes with a probability of their own
    grids        the grids on which an amount can be read, and a claim put on one
    fft, panjer  the law of the sum on one grid, which is a `lattice`
    refinement   a figure read on ever finer grids, and extrapolated
    aggregate    the quantiles, probabilities and premiums that the tables ask for
    spread       its variance and its distorted means, for prices
    ruin         a surplus that loses so much in each year
"""
