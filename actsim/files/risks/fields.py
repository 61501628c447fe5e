"""The columns of risk profiles and schedules."""

import math
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from actsim.core.arrays import Floats
from actsim.files.cells.names import key_of
from actsim.files.columns import concerns
from actsim.files.columns.concerns import Concern, Evidence
from actsim.files.columns.fields import Check, Field, within
from actsim.files.columns.traits import TableColumn
from actsim.files.tables.table import Table
from actsim.laws.severity.mbbefd import B_RANGE, LARGEST_C, LARGEST_G

NAMED_CURVES = {"y1": 1.5, "y2": 2.0, "y3": 3.0, "y4": 4.0, "lloyds": 5.0, "lloyd_s": 5.0}
LARGEST_LOSS_RATIO = 5
_TERMS = {"share": concerns.SHARE, "limit": concerns.LIMIT, "deductible": concerns.DEDUCTIBLE}


def _joined(*choices: tuple[str, ...]) -> tuple[str, ...]:
    return tuple("_".join(words) for words in product(*choices))


_SIZES = ("sum_insured", "sums_insured", "si", "tiv", "insured_value", "mpl", "pml", "eml")
_COUNTED = ("risks", "policies", "contracts")
_NUMBER_OF = (
    "number_of", "no_of", "nos_of", "nr_of", "num_of", "count_of", "total_number_of", "total_no_of",
    "number", "no", "nr", "nb", "num", "n", "total",
)  # fmt: skip


def _edges(*words: str) -> tuple[str, ...]:
    banded = ("band", "range", "tsi", *_SIZES)
    bounds = _joined(words[:1], ("bound", "limit", "edge"))
    return (*words, *bounds, *_joined(banded, words), *_joined(words, banded))


def _curves(table: Table, heading: str) -> Floats:
    """Each risk's Swiss Re c: as a number, or by the name of its curve."""
    if table.column(heading).is_numeric:
        return table.amounts(heading)
    names, places = np.unique(table.labels(heading), return_inverse=True)
    c = np.array([NAMED_CURVES.get(key_of(name), math.nan) for name in names])[places]
    table.refuse(np.isnan(c), heading, "is neither a Swiss Re c, nor Y1 to Y4, nor Lloyd's")
    return c


def _shares(table: Table, heading: str) -> Floats:
    """Shares of risks. Under a heading with %, they are per cent if any of them passes 1."""
    shares = table.amounts(heading)
    if "%" in heading and not table.column(heading).text_like("%").any():
        if shares.max() > 1:
            return shares / 100
        table.note("per_cent_heading", f"in {heading!r}, took 1 to be 100%, and not 1%.")
    return shares


def _is_open(column: TableColumn) -> bool:
    """Whether the job has named no term that the heading says: `Layer deductible` says two."""
    return not any(
        role in column.table.named and each.is_named_by(column.heading)
        for role, each in _TERMS.items()
    )


def _refused(role: str, condition: str = "") -> Concern:
    """The concern for a term: a column so headed is refused until the job has settled the term."""
    return replace(
        _TERMS[role],
        cure=f'{role} = "{{heading}}"{condition}',
        denial=f'{role} = "{{used}}"',
        asks_on=Evidence.HEADING,
        only_if=_is_open,
        beside_usual=True,
    )


# A job can give one number for all risks in place of any of these columns.
_field = partial(
    Field,
    refuses_rivals=True,
    if_missing="{table} has no column {role}; give one number for all risks, "
    "or name one of {headings}",
)
AVERAGE = Field(
    "sum_insured", (*_joined(("mean", "average", "avg"), _SIZES), "average_tsi", "avg_tsi")
)
SUM_INSURED = _field(
    "sum_insured", (*AVERAGE.headings, *_SIZES, "total_insured_value", "maximum_loss", "max_loss")
)
TOTAL_SUM_INSURED = _field(
    "total_sum_insured",
    (*_joined(("total", "aggregate"), ("sum_insured", "sums_insured", "si", "tiv")), "tsi"),
)
COUNT = _field(
    "count",
    (
        *_COUNTED, *_joined(_NUMBER_OF, _COUNTED), "risk_count", "policy_count", "count",
        "nombre_de_risques", "nombre_de_polices", "anzahl_risiken", "anzahl_policen",
    ),
    checks=[Check(lambda counts: counts == 0, "is 0 in a band that has a premium")],
)  # fmt: skip
PREMIUM = _field(
    "premium",
    (
        "premium", "premiums", "gross_premium", "subject_premium", "written_premium",
        "earned_premium", "total_premium", "gwp", "gnpi",
    ),
)  # fmt: skip
LOSS_RATIO = _field(
    "loss_ratio",
    ("loss_ratio", "expected_loss_ratio", "elr", "lr"),
    checks=[Check(lambda x: x > LARGEST_LOSS_RATIO, "is a share; for 55% write 0.55")],
)
CURVE = _field(
    "curve",
    ("curve", "c", "curve_c", "mbbefd_c", "swiss_re_c", "exposure_curve"),
    _curves,
    checks=[Check(lambda c: c > LARGEST_C, f"is a Swiss Re c, from 0 to {LARGEST_C}")],
)
B = _field("b", ("b", "mbbefd_b"), checks=[within(*B_RANGE)])
G = _field("g", ("g", "mbbefd_g"), checks=[within(1, LARGEST_G)])
DEDUCTIBLE = _field(
    "deductible",
    (
        "deductible", "deductibles", "policy_deductible", "deductible_amount", "deductible_amt",
        "ded", "excess", "policy_excess", "excess_amount", "excess_point", "attachment",
        "attachment_point",
    ),
    blank=0.0,
    if_unused=_refused("deductible"),
)  # fmt: skip
LIMIT = _field(
    "limit",
    (
        "limit", "limits", "policy_limit", "loss_limit", "limit_amount", "limit_amt",
        "limit_of_liability", "liability_limit", "limit_of_indemnity", "indemnity_limit",
        "occurrence_limit", "layer_limit",
    ),
    blank=math.inf,
    dash=math.nan,
    checks=[Check(lambda limits: limits == 0, "is 0; leave it empty where there is no limit")],
    if_unused=_refused("limit"),
)  # fmt: skip
SHARE = _field(  # No heading says whether the other columns are before it or after it.
    "share",
    type=_shares,
    checks=[
        Check(lambda x: (x == 0) | (x > 1), "must be above 0 and at most 1; for 25% write 0.25")
    ],
    if_unused=_refused(
        "share",
        " if sums insured, deductibles and limits are for 100% and premiums are for your share",
    ),
)
NAMED = (
    SUM_INSURED, TOTAL_SUM_INSURED, COUNT, PREMIUM, LOSS_RATIO, CURVE, B, G, DEDUCTIBLE, LIMIT,
    SHARE,
)  # fmt: skip

LOWER_EDGE = Field("lower edge", _edges("lower", "from", "min", "minimum"))
UPPER_EDGE = Field("upper edge", _edges("upper", "to", "up_to", "max", "maximum"))
RISK_NUMBER = Field(
    "risk number", (*_joined(("risk", "location", "loc"), ("id", "no", "number")), "risk", "id")
)
