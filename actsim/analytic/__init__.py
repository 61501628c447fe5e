"""Answers by calculation: FFT, Panjer's recursion, Markov chains and approximations.

The law of a sum of claims is built in this order:

    compound     the classes of contracts, and the transform of their sum (with `shock`)
    atoms        the amounts that the sum takes with a probability of their own
    grids        its law on one grid, by `fft` or `panjer`, and a `refinement` of the grid
    aggregate    the quantiles, probabilities and premiums that the tables ask for
    spread       its variance and its distorted means, for prices
    ruin         a surplus that loses so much in each year
"""
