"""The three tables that describe any series of losses."""

from actsim.core.schemas import Estimate, Sampling, TableSchema

QUANTILE = Estimate("value", exact="exact", interval=("lower", "upper"), sampling=Sampling.QUANTILE)


def loss_schemas(series: str) -> tuple[TableSchema, ...]:
    """`series` is the column that tells one series from another."""
    moments = TableSchema(
        "moments",
        "The mean and spread of the yearly loss.",
        keys=(series,),
        estimates=(
            Estimate("mean", "mean_se", "exact_mean", sampling=Sampling.MEAN),
            Estimate("sd", "sd_se", "exact_sd", sampling=Sampling.MEAN),
        ),
        overview=True,
        spare=("m3", "m4", "sd_se", "kurtosis", "exact_sd", "exact_skewness", "exact_kurtosis"),
        in_headline="Mean loss",
        headings={"n": "values", "m3": "third central moment", "m4": "fourth central moment"},
    )
    quantiles = TableSchema(
        "quantiles",
        "The loss not passed at each level, with its 95% interval, "
        "and the mean loss beyond it (TVaR).",
        keys=(series, "level"),
        estimates=(QUANTILE, Estimate("tvar", "tvar_se", "tvar_exact", sampling=Sampling.MEAN)),
        overview=True,
        spare=("return_period",),
        in_headline="TVaR",
        headings={"value": "quantile", "tvar": "TVaR"},
    )
    stop_loss = TableSchema(
        "stop_loss",
        "For a retention at a margin over the mean: the chance of passing it, and its premium.",
        keys=(series, "rho"),
        estimates=(
            Estimate("retention"),
            Estimate("probability", "probability_se", "probability_exact", sampling=Sampling.SHARE),
            Estimate("premium", "premium_se", "exact", sampling=Sampling.MEAN),
            Estimate("rate", "rate_se"),
        ),
        overview=True,
        spare=("probability_se", "probability_exact", "rate_se"),
        in_headline="Stop loss",
        headings={
            "rho": "margin over the mean",
            "premium": "pure premium",
            "rate": "premium over the mean",
        },
    )
    return moments, quantiles, stop_loss
