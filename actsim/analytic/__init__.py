"""Answers by calculation: FFT, Panjer's recursion, Markov chains and approximations."""
