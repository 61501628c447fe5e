"""A saved law beside its own data, built from the saved sections just as a job builds it.

Four figures are compared: the mean, the sd, the share in the upper tail and the largest. The first
three are averages of a score over the rows, and the law gives the chance of a gap as wide as the
one seen. Scores are capped at the largest observation, so that their moments exist for any tail.
The last figure judges that observation itself.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from actsim.core.diagnostics import Diagnostic, warning
from actsim.core.rounding import figure
from actsim.core.spec import explain
from actsim.files.claims.observations import Amounts, Counts
from actsim.laws.frequency.base import Frequency
from actsim.laws.severity.base import Severity
from actsim.rating.check.amounts import compare_amounts
from actsim.rating.check.counts import compare_counts
from actsim.rating.check.significance import Comparison

UNLIKELY = 2.5e-4  # for each of four figures, so that a right law is doubted once in 1,000 times
DIFFERS = "differs by more than chance"


def checked(
    sections: dict[str, Any], data: Counts | Amounts, start: float = 0.0
) -> tuple[pd.DataFrame, list[Diagnostic]]:
    """The table `check`, and its warnings. A severity law holds above the amount `start`."""
    try:
        comparisons = _compare(sections, data, start)
    except ValueError as error:
        reason = explain(error) if isinstance(error, ValidationError) else str(error)
        empty = pd.DataFrame(columns=[*Comparison._fields, "note"])
        return empty, [
            warning("law_refused", f"A job would refuse the saved law as it stands ({reason}).")
        ]
    table = pd.DataFrame(comparisons)
    table["note"] = np.where(table["p_value"] < UNLIKELY, DIFFERS, "")
    gaps = "; ".join(_in_words(each) for each in comparisons if each.p_value < UNLIKELY)
    if not gaps:
        return table, []
    return table, [
        warning(
            "law_unlike_data", f"The saved law differs from its data by more than chance: {gaps}."
        )
    ]


def _compare(sections: dict[str, Any], data: Counts | Amounts, start: float) -> list[Comparison]:
    if isinstance(data, Counts):
        return compare_counts(Frequency.choose(sections["frequency"]), data)
    law = Severity.choose(sections["severity"])
    law.check_range()
    claims = data.take((data.lower >= start) & (data.weights > 0))
    return compare_amounts(law.distribution, claims, start)


def _in_words(gap: Comparison) -> str:
    if gap.figure == "largest":
        return f"the largest, {figure(float(gap.observed))}, is beyond what the law allows for"
    observed = figure(float(gap.observed), digits=4)
    modelled = figure(float(gap.modelled), digits=4)
    if gap.figure in ("mean", "sd") and math.isclose(gap.observed, gap.modelled, rel_tol=0.01):
        return (
            f"the law reaches the data's {gap.figure}, {observed}, "
            "only by values beyond the largest seen"
        )
    return f"the {gap.figure} is {observed} in the data and {modelled} by the law"
