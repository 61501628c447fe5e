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
        "mean": "expected recovery",
        "attach": "chance of a recovery",
        "exhaust": "chance that the year's cover is used up",
    },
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
)
ALLOCATION = TableSchema(
    "allocation",
    "Each class's mean loss in the worst years. They add up to the TVaR.",
    keys=("view", "class"),
    estimates=(Estimate("value", "se"),),
    overview=True,
)
PROGRAMME = TableSchema(
    "programme",
    "The treaties in inuring order. Those of one stage share a subject loss.",
    keys=("name",),
)
TABLES = (
    _MOMENTS,
    _QUANTILES,
    replace(_STOP_LOSS, overview=False),
    TREATIES,
    CLASSES,
    ALLOCATION,
    LARGEST,
    PROGRAMME,
)
