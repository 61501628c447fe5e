"""The textbook sampling methods, vectorised, on any of actsim's streams.

>>> stream = Stream("minstd", seed=1234567)
>>> stream.uniform(2).round(6).tolist()
[0.662177, 0.212495]

Each function takes exactly the draws that the one-at-a-time loop would, so calls can be mixed
freely. Devroye (1986) describes the methods.
"""

from actsim.sampling.integration import Estimate, integrate
from actsim.sampling.stream import Stream
from actsim.sampling.variates import discrete, erlang, inverse, normal, rejection

__all__ = [
    "Estimate",
    "Stream",
    "discrete",
    "erlang",
    "integrate",
    "inverse",
    "normal",
    "rejection",
]
