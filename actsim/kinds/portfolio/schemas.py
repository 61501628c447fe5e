"""The tables of a `portfolio` job."""

from dataclasses import replace

from actsim.core.schemas import Estimate, Sampling, TableSchema
from actsim.model.loss_schemas import QUANTILE, loss_schemas

_MOMENTS, _QUANTILES, _STOP_LOSS = loss_schemas("view")
TREATIES = TableSchema(
    "treaties",
    "The expected recovery, the initial premium allowing for reinstatements, "
    "and the chances of attaching and exhausting.",
    keys=("name",),
    estimates=(
        Estimate("mean", "mean_se", "mean_exact", sampling=Sampling.MEAN),
        Estimate("premium", "premium_se", "exact", sampling=Sampling.MEAN),
        Estimate("attach", "attach_se", "attach_exact", sampling=Sampling.SHARE),
        Estimate("exhaust", "exhaust_se", "exhaust_exact", sampling=Sampling.SHARE),
    ),
    overview=True,
    spare=("mean_exact", "attach_se", "attach_exact", "exhaust_se", "exhaust_exact"),
    headings={
        "name": "treaty",
        "premium": "pure initial premium",
        "mean": "expected recovery",
        "attach": "chance of a recovery",
        "exhaust": "chance that the year's cover is used up",
    },
    ambiguous=("premium",),
)
CLASSES = TableSchema(
    "classes",
    "Each class's mean yearly loss.",
    keys=("class",),
    estimates=(
        Estimate("gross", "gross_se", "gross_exact", sampling=Sampling.MEAN),
        Estimate("ceded", "ceded_se"),
        Estimate("net", "net_se"),
    ),
)
LARGEST = TableSchema(
    "largest",
    "Quantiles of the year's largest gross claim.",
    keys=("level",),
    estimates=(QUANTILE,),
    headings={"value": "quantile"},
)
ALLOCATION = TableSchema(
    "allocation",
    "Each class's mean loss in the worst years. They add up to the TVaR.",
    keys=("view", "class"),
    estimates=(Estimate("value", "se"),),
    overview=True,
    headings={"value": "mean loss in the worst years"},
)
PROGRAMME = TableSchema(
    "programme",
    "The treaties in inuring order. Those of one stage share a subject loss.",
    keys=("name",),
)


def _estimates(*columns: str) -> tuple[Estimate, ...]:
    return tuple(
        Estimate(name, f"{name}_se", f"{name}_exact", sampling=Sampling.MEAN) for name in columns
    )


def _besides(estimates: tuple[Estimate, ...], *columns: str) -> tuple[str, ...]:
    """These columns, and all that go with the estimates."""
    return (*columns, *(name for estimate in estimates for name in estimate.followers))


_PRICES = (
    *_estimates("pure_premium", "sd", "premium", "reinstatement_premium", "commission", "cost"),
    Estimate("capital_saved", "capital_saved_se", "capital_saved_exact"),
)
PRICES = TableSchema(
    "prices",
    "For the placed share of each treaty: its expected recovery, what is paid "
    "for it, and its expected cost beside the capital that it saves when it joins those before.",
    keys=("name",),
    estimates=_PRICES,
    overview=True,
    spare=_besides(_PRICES, "sd", "commission_rate"),
    headings={"name": "treaty", "premium": "initial premium", "cost": "expected cost"},
    ambiguous=("premium",),
)
_MEAN, _SD, _LOSS_CHANCE, _CAPITAL = _estimates("mean", "sd", "loss_chance", "capital")
RESULT = TableSchema(
    "result",
    "Premiums less expenses, losses and reinsurance. Only the worst years, beyond the level, "
    "fall short of the bad year's; the capital is the mean less that.",
    keys=("view", "level"),
    estimates=(
        _MEAN,
        _SD,
        _LOSS_CHANCE,
        Estimate("value", exact="exact", interval=("lower", "upper")),
        replace(_CAPITAL, sampling=None),
    ),
    overview=True,
    spare=_besides((_MEAN, _SD, _LOSS_CHANCE), "sd", "lower", "upper", "capital_exact"),
    in_headline="Mean result",
    headings={"mean": "mean result", "value": "result in a bad year"},
)
CAPITAL = TableSchema(
    "capital",
    "How far a bad year's result falls short of the mean, and the expected cost of reinsurance.",
    keys=("view",),
    estimates=(Estimate("capital", "se", "exact"), *_estimates("cost")),
    overview=True,
    in_headline="Capital at",
)
CAPITAL_SHARES = TableSchema(
    "capital_shares",
    "The capital, shared as the classes' losses in the worst years pass their means.",
    keys=("view", "class"),
    estimates=(Estimate("capital", "se"),),
)
RUIN = TableSchema(
    "ruin",
    "The chance that the net surplus has been below zero at the end of a year, by each year.",
    keys=("year",),
    estimates=(Estimate("probability", "se", "exact", sampling=Sampling.MEAN),),
    overview=True,
)
RUIN_CAPITAL = TableSchema(
    "ruin_capital",
    "The least capital with which ruin by the last year has no more than this chance.",
    keys=("chance",),
    estimates=(Estimate("capital", exact="exact", interval=("lower", "upper")),),
    overview=True,
)
EXCEEDANCE = TableSchema(
    "exceedance",
    "The loss that is passed once in so many years: by the year's largest occurrence, "
    "and by its total.",
    headings={"value": "loss"},
    keys=("view", "basis", "return_period"),
    estimates=_QUANTILES.estimates,
    overview=True,
    spare=("tvar_exact",),
)
CORRELATION = TableSchema(
    "correlation",
    "What the copula was given for each pair, beside what their yearly gross losses show.",
    keys=("class", "other"),
    estimates=tuple(
        Estimate(name, f"{name}_se") for name in ("kendall", "correlation", "count_correlation")
    ),
    overview=True,
    spare=("asked_correlation",),
)
DIVERSIFICATION = TableSchema(
    "diversification",
    "The sum of the classes' own figures beside the book's. The benefit is the difference.",
    keys=("view", "measure"),
    estimates=(
        Estimate("standalone", "standalone_se"),
        Estimate("benefit", "se", alike=("together",)),
    ),
    overview=True,
)
TABLES = (
    _MOMENTS,
    _QUANTILES,
    replace(_STOP_LOSS, overview=False),
    EXCEEDANCE,
    CORRELATION,
    DIVERSIFICATION,
    TREATIES,
    PRICES,
    CAPITAL,
    RESULT,
    RUIN,
    RUIN_CAPITAL,
    CAPITAL_SHARES,
    CLASSES,
    ALLOCATION,
    LARGEST,
    PROGRAMME,
)
