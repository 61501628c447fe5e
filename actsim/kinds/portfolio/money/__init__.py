"""From a book's losses to its prices, result, capital and ruin.

Stage k is the book after the first k treaties: stage 0 is the gross view, and the last the net. Its
result in a year is a fixed amount less its cost, which is the loss that is left plus the treaties'
surcharges (see `reinsurance/prices.py`).

    quotes       each treaty's premium, from the first pass
    accounts     a year's cost at each stage
    passes       the passes that follow the first
    errors       how each year sways each figure
    surplus      consecutive years, for ruin
    exact        the same figures by calculation
    rows         the figures of a price and of a result
    calculated   the tables with no simulation
    simulated    those of a run
"""
