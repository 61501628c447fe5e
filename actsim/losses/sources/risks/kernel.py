"""The claims of a risk profile, in compiled code."""

import numpy as np

from actsim.compiled.elementary import expm1
from actsim.compiled.jit import int64, kernel
from actsim.compiled.lanes import prefetch
from actsim.core.arrays import Floats
from actsim.laws.alias_kernel import choose
from actsim.laws.severity.kernel import BUFFER, share_at_odds
from actsim.losses.sources.risks.layout import CURVE, LARGEST_CLAIM, RISK_DEDUCTIBLE, SUM_INSURED


@kernel
def risk_claims(
    choices: Floats, risks: Floats, constants: Floats, places: Floats, claims: Floats
) -> None:
    """Turn the uniforms `places` into the sums insured of risks, and `claims` into their claims.

    Given that a loss passes a deductible with the odds o, its own odds are (o + u) / (1 - u). Rows
    of the long tables are asked for a loop ahead, so that the CPU waits for many at once.
    """
    first_risk = int64(risks.ctypes.data)
    rows = np.empty(BUFFER, np.uint64)
    curves = np.empty(BUFFER, np.uint64)
    deductibles = np.empty(BUFFER)
    largest = np.empty(BUFFER)
    most_odds = np.empty(BUFFER)
    stretches = np.empty(BUFFER)
    rates = np.empty(BUFFER)
    for first in range(0, len(claims), BUFFER):
        insured = places[first : first + BUFFER]
        out = claims[first : first + BUFFER]
        size = len(out)
        choose(choices, insured, rows)
        for i in range(size):
            prefetch(first_risk + risks.strides[0] * int64(rows[i]))
        for i in range(size):
            insured[i] = risks[rows[i], SUM_INSURED]
            deductibles[i] = risks[rows[i], RISK_DEDUCTIBLE]
            largest[i] = risks[rows[i], LARGEST_CLAIM]
            curves[i] = int64(risks[rows[i], CURVE])
        for i in range(size):
            most_odds[i] = constants[curves[i], 0]
            stretches[i] = constants[curves[i], 1]
            rates[i] = constants[curves[i], 2]
        for i in range(size):
            passing = most_odds[i] * expm1(rates[i] * deductibles[i] / insured[i]) / stretches[i]
            out[i] = (passing + out[i]) / (1 - out[i])
        for i in range(size):
            share = share_at_odds(out[i], most_odds[i], stretches[i], rates[i])
            out[i] = min(max(insured[i] * share - deductibles[i], 0.0), largest[i])
