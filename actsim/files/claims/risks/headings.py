"""The usual headings of risk profiles and schedules, and the words that give others away."""

from itertools import product


def _joined(*choices: tuple[str, ...]) -> tuple[str, ...]:
    return tuple("_".join(words) for words in product(*choices))


_SIZES = ("sum_insured", "sums_insured", "si", "tiv", "insured_value", "mpl", "pml", "eml")
_COUNTED = ("risks", "policies", "contracts")
_NUMBER_OF = (
    "number_of", "no_of", "nos_of", "nr_of", "num_of", "count_of", "total_number_of", "total_no_of",
    "number", "no", "nr", "nb", "num", "n", "total",
)  # fmt: skip
AVERAGES = (*_joined(("mean", "average", "avg"), _SIZES), "average_tsi", "avg_tsi")
RISK_NUMBERS = (*_joined(("risk", "location", "loc"), ("id", "no", "number")), "risk", "id")
USUAL = {
    "sum_insured": (*AVERAGES, *_SIZES, "total_insured_value", "maximum_loss", "max_loss"),
    "total_sum_insured": (
        *_joined(("total", "aggregate"), ("sum_insured", "sums_insured", "si", "tiv")), "tsi",
    ),
    "count": (
        *_COUNTED, *_joined(_NUMBER_OF, _COUNTED), "risk_count", "policy_count", "count",
        "nombre_de_risques", "nombre_de_polices", "anzahl_risiken", "anzahl_policen",
    ),
    "premium": (
        "premium", "premiums", "gross_premium", "subject_premium", "written_premium",
        "earned_premium", "total_premium", "gwp", "gnpi",
    ),
    "loss_ratio": ("loss_ratio", "expected_loss_ratio", "elr", "lr"),
    "curve": ("curve", "c", "curve_c", "mbbefd_c", "swiss_re_c", "exposure_curve"),
    "b": ("b", "mbbefd_b"),
    "g": ("g", "mbbefd_g"),
    "deductible": (
        "deductible", "deductibles", "policy_deductible", "deductible_amount", "deductible_amt",
        "ded", "excess", "policy_excess", "excess_amount", "excess_point", "attachment",
        "attachment_point",
    ),
    "limit": (
        "limit", "limits", "policy_limit", "loss_limit", "limit_amount", "limit_amt",
        "limit_of_liability", "liability_limit", "limit_of_indemnity", "indemnity_limit",
        "occurrence_limit", "layer_limit",
    ),
    "share": (),  # No heading says whether the other columns are before it or after it.
}  # fmt: skip


def _edges(*words: str) -> tuple[str, ...]:
    banded = ("band", "range", "tsi", *_SIZES)
    bounds = _joined(words[:1], ("bound", "limit", "edge"))
    return (*words, *bounds, *_joined(banded, words), *_joined(words, banded))


LOWER_EDGES = _edges("lower", "from", "min", "minimum")
UPPER_EDGES = _edges("upper", "to", "up_to", "max", "maximum")
HEADINGS = (*(name for names in USUAL.values() for name in names), *LOWER_EDGES, *UPPER_EDGES)

# Single words of a heading, without accents.
BAND_WORDS = {"band", "bands", "banding", "range", "bracket", "interval", "tranche"}
SIZE_WORDS = {"sum", "sums", "insured", "si", "tsi", "tiv", "value", "mpl", "pml", "eml", "size"}
COUNT_WORDS = {"count", "risks", "policies", "locations", "items", "nombre", "anzahl", "aantal"}
