"""The rules of a scale: its premiums, its moves, and the states that make it a Markov chain."""
