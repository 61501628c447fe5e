"""Measures of yearly values, each written once for any kind of job, and the planner of passes.

estimates    a figure with its exact value and its influence, and arithmetic on those
errors       the one rule for a figure's standard error, interval and verdict
series       mean, sd, quantile, TVaR, chance and stop loss; `known` has their exact twins
losses       the tables of any series of losses, and how to add one
allocation, dependence, prices, capital, ruin
sample       the planner: it answers what measures ask, or has the next pass gather it
gathering    what a pass can gather, and the sieve that spares later passes
tables       from rows of estimates to a table; `agreement` checks it against exact figures
model        a kind of job whose tables are made of measures
"""
