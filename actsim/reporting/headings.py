"""The names of tables and columns, as a reader would say them.

A table's own declaration comes first. Any other name reads with spaces for its underscores.
"""

import pandas as pd

from actsim.core.schemas import TableSchema

_COLUMNS = {
    "k": "contracts", "n": "values", "sd": "standard deviation", "se": "standard error",
    "m3": "third central moment", "m4": "fourth central moment", "tvar": "TVaR",
    "rho": "margin over the mean", "probability": "chance", "loss_chance": "chance of a loss",
    "return_period": "return period in years", "lower": "from", "upper": "to",
    "kendall": "Kendall's tau", "asked_kendall": "Kendall's tau asked for",
    "asked_correlation": "correlation asked for", "count_correlation": "correlation of counts",
    "other": "with class", "standalone": "sum of the classes alone", "together": "whole book",
    "aggregate_deductible": "yearly deductible", "aggregate_limit": "yearly limit",
    "pure_premium": "expected recovery", "total_variation": "distance from the long run",
    "linear": "best linear scale", "charged": "premium over the mean premium",
    "premium_cv": "premiums' coefficient of variation", "relative_level": "relative premium level",
    "aic": "AIC", "bic": "BIC", "delta_aic": "AIC above the best", "p_value": "p-value",
    "ks_distance": "Kolmogorov distance", "log_likelihood": "log-likelihood",
    "chi_square": "chi-square", "degrees": "degrees of freedom", "mse": "mean squared error",
    "a": "A", "b": "B", "unpaired_se": "error if unpaired", "model_se": "error of the model's",
    "exact_at_horizon": "exact for that year", "cv": "coefficient of variation",
    "normal_power": "normal power", "years_hit": "years with a recovery",
}  # fmt: skip
_TITLES = {
    "moments": "Mean and spread", "quantiles": "Quantiles and TVaR", "stop_loss": "Stop losses",
    "images": "Percentile images", "image_stop_loss": "Stop losses from the images",
    "largest": "The year's largest claim", "allocation": "Shares of the TVaR",
    "capital_shares": "Shares of the capital", "ruin_capital": "Capital against ruin",
    "programme": "Terms of the programme", "exceedance": "Exceedance curves",
    "trajectory": "Year by year", "stationary": "Classes in the long run",
    "occupancy": "Classes year by year", "reading": "How the data were read",
    "henry": "Henry lines", "check": "The saved law beside its data", "changes": "What differs",
    "job": "The job beside the file",
}  # fmt: skip
_LABELS = {"oep": "largest occurrence", "aep": "year's total"}
# Columns whose cells are names that actsim gave, and never a user's.
_OWN_NAMES = ("basis", "figure", "type", "measure", "law", "method")
SHARES = {
    "level", "chance", "rho", "share", "probability", "cumulative", "attach", "exhaust",
    "loss_chance", "rate_on_line", "commission_rate", "cost_of_capital", "overcharge", "exceeded",
    "pays", "observed_share", "ruin", "ruin_change",
}  # fmt: skip


def capitalised(words: str) -> str:
    return words if words.startswith("p-") else words[:1].upper() + words[1:]


def words_for(name: str) -> str:
    if name in _COLUMNS:
        return _COLUMNS[name]
    if name.endswith("_change"):
        return f"change in {words_for(name.removesuffix('_change'))}"
    if name.endswith("_se"):
        return f"error of the {words_for(name.removesuffix('_se'))}"
    if name.startswith("exact_") or name.endswith("_exact"):
        return f"exact {words_for(name.removeprefix('exact_').removesuffix('_exact'))}"
    return name.replace("_", " ")


def heading(schema: TableSchema, column: str) -> str:
    if (
        schema.has_named_columns
        and column not in schema.headings
        and not schema.estimate_of(column)
    ):
        return column
    return capitalised(schema.headings.get(column) or words_for(column))


def title(schema: TableSchema) -> str:
    return capitalised(schema.title or _TITLES.get(schema.name) or schema.name.replace("_", " "))


def label(schema: TableSchema, column: str, cell: str) -> str:
    """A cell of text for a reader: in words if it is one of actsim's own names."""
    is_own = column in _OWN_NAMES or (schema.name, column) == ("measures", "name")
    return _LABELS.get(cell) or words_for(cell) if is_own and not schema.has_named_columns else cell


def is_share(table: pd.DataFrame, column: str) -> bool:
    return column in SHARES and table[column].dtype.kind == "f"
