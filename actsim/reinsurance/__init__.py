"""Treaties, their terms and their prices, and the programme that they make.

slips       a `[[treaty]]` as the job states it
terms/      its optional terms, each one small class
treaties    what a treaty pays: a function of each claim, a sum, and a function of that sum
prices      what it costs, with `loadings` and `commissions`
programme   the order in which treaties inure
ceding      a programme as a function of a batch of gross years
"""
