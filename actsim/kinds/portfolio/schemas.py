"""The tables of a `portfolio` job."""

from dataclasses import replace

from actsim.core.schemas import Column, Sampling, TableSchema
from actsim.measures.losses import QUANTILE, TVAR, loss_schemas

TREATIES = TableSchema(
    "treaties",
    "The expected recovery, the initial premium allowing for reinstatements, "
    "and the chances of attaching and exhausting.",
    keys=("name",),
    estimates=(
        Column("mean", "mean_se", "mean_exact", sampling=Sampling.MEAN),
        Column("premium", "premium_se", "exact", sampling=Sampling.MEAN),
        Column("attach", "attach_se", "attach_exact", sampling=Sampling.SHARE, is_minor=True),
        Column("exhaust", "exhaust_se", "exhaust_exact", sampling=Sampling.SHARE, is_minor=True),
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
    repeated_as_exact="premium",
    ambiguous=("premium",),
)
CLASSES = TableSchema(
    "classes",
    "Each class's mean yearly loss.",
    keys=("class",),
    estimates=(
        Column("gross", "gross_se", "gross_exact", sampling=Sampling.MEAN),
        Column("ceded", "ceded_se"),
        Column("net", "net_se"),
    ),
)
LARGEST = TableSchema(
    "largest",
    "Quantiles of the year's largest gross claim.",
    keys=("level",),
    estimates=(QUANTILE,),
    headings={"value": "quantile"},
    repeated_as_exact="value",
)
ALLOCATION = TableSchema(
    "allocation",
    "Each class's mean loss in the worst years. They add up to the TVaR.",
    keys=("view", "class"),
    estimates=(Column("value", "se"),),
    overview=True,
    headings={"value": "mean loss in the worst years"},
)
PROGRAMME = TableSchema(
    "programme",
    "The treaties in inuring order. Those of one stage share a subject loss.",
    keys=("name",),
)


def _estimates(*columns: str, is_minor: bool = False) -> tuple[Column, ...]:
    return tuple(
        Column(name, f"{name}_se", f"{name}_exact", sampling=Sampling.MEAN, is_minor=is_minor)
        for name in columns
    )


def _besides(estimates: tuple[Column, ...], *columns: str) -> tuple[str, ...]:
    """These columns, and all that go with the estimates."""
    return (*columns, *(name for estimate in estimates for name in estimate.followers))


_PRICES = (
    *_estimates("pure_premium"),
    *_estimates("sd", is_minor=True),
    *_estimates("premium"),
    *_estimates("reinstatement_premium", "commission", "cost", is_minor=True),
    Column("capital_saved", "capital_saved_se", "capital_saved_exact", is_minor=True),
)
PRICES = TableSchema(
    "prices",
    "For the placed share of each treaty: its expected recovery, what is paid "
    "for it, and its expected cost beside the capital that it saves when it joins those before.",
    keys=("name",),
    estimates=_PRICES,
    others=("rate_on_line", "commission_rate", "cost_of_capital"),
    overview=True,
    spare=_besides(_PRICES, "sd", "commission_rate"),
    headings={"name": "treaty", "premium": "initial premium", "cost": "expected cost"},
    ambiguous=("premium",),
)
_MEAN, _CAPITAL = _estimates("mean", "capital")
_SD, _LOSS_CHANCE = _estimates("sd", "loss_chance", is_minor=True)
RESULT = TableSchema(
    "result",
    "Premiums less expenses, losses and reinsurance. Only the worst years, beyond the level, "
    "fall short of the bad year's; the capital is the mean less that.",
    keys=("view", "level"),
    estimates=(
        _MEAN,
        _SD,
        _LOSS_CHANCE,
        Column("value", exact="exact", interval=("lower", "upper")),
        replace(_CAPITAL, sampling=None),
    ),
    overview=True,
    spare=_besides((_MEAN, _SD, _LOSS_CHANCE), "sd", "lower", "upper", "capital_exact"),
    headings={"mean": "mean result", "value": "result in a bad year"},
)
CAPITAL = TableSchema(
    "capital",
    "How far a bad year's result falls short of the mean, and the expected cost of reinsurance.",
    keys=("view",),
    estimates=(Column("capital", "se", "exact"), *_estimates("cost", is_minor=True)),
    overview=True,
)
CAPITAL_SHARES = TableSchema(
    "capital_shares",
    "The capital, shared as the classes' losses in the worst years pass their means.",
    keys=("view", "class"),
    estimates=(Column("capital", "se"),),
)
RUIN = TableSchema(
    "ruin",
    "The chance that the net surplus has been below zero at the end of a year, by each year.",
    keys=("year",),
    estimates=(Column("probability", "se", "exact", sampling=Sampling.MEAN),),
    overview=True,
)
RUIN_CAPITAL = TableSchema(
    "ruin_capital",
    "The least capital with which ruin by the last year has no more than this chance.",
    keys=("chance",),
    estimates=(Column("capital", exact="exact", interval=("lower", "upper")),),
    overview=True,
)
EXCEEDANCE = TableSchema(
    "exceedance",
    "The loss that is passed once in so many years: by the year's largest occurrence, "
    "and by its total.",
    headings={"value": "loss"},
    keys=("view", "basis", "return_period"),
    estimates=(QUANTILE, TVAR),
    overview=True,
    spare=("tvar_exact",),
)
CORRELATION = TableSchema(
    "correlation",
    "What the copula was given for each pair, beside what their yearly gross losses show.",
    keys=("class", "other"),
    estimates=tuple(
        Column(name, f"{name}_se") for name in ("kendall", "correlation", "count_correlation")
    ),
    overview=True,
    spare=("asked_correlation",),
)
DIVERSIFICATION = TableSchema(
    "diversification",
    "The sum of the classes' own figures beside the book's. The benefit is the difference.",
    keys=("view", "measure"),
    estimates=(Column("standalone", "standalone_se"), Column("benefit", "se", alike=("together",))),
    overview=True,
)
_OWN = (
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


def tables() -> tuple[TableSchema, ...]:
    of_losses = loss_schemas("view")
    of_losses["stop_loss"] = replace(of_losses["stop_loss"], overview=False)
    return (*of_losses.values(), *_OWN)
