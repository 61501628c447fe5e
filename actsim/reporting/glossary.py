"""One sentence on each table, for readers who have only the report."""

_ABOUT = {
    "moments": "The mean and spread of the yearly loss, from n values. A column ending in se is a standard error.",
    "quantiles": "The loss not passed at each level, with its 95% interval, and the mean loss beyond it (tvar).",
    "stop_loss": "Above a retention of (1 + rho) times the mean: "
    "the chance of passing it, the pure premium, and that premium over the mean (rate).",
    "convergence": "The moments of the first n contracts.",
    "histogram": "Contracts by yearly loss. The first row is those with none.",
    "images": "Sorted samples of 100 portfolios, averaged rank by rank. They understate the tail.",
    "image_stop_loss": "The stop-loss figures as the 1965 paper takes them from the images. "
    "Price from stop_loss instead.",
    "approximations": "Quantiles by three formulas, beside the exact ones.",
    "occupancy": "The share of policyholders in each class and year.",
    "trajectory": "The mean class and premium in each year, and the distance from the stationary law.",
    "stationary": "The long-run share of each class. A simulation gives its last year's.",
    "relativities": "The mean risk level in each class, beside the premium charged over the mean premium.",
    "measures": "What scales are judged by, in the long run.",
    "efficiency": "The elasticity of the long-run premium to a driver's claim frequency.",
    "settling": "Years until the law of the classes is within each distance of the stationary law.",
    "treaties": "The expected recovery, the initial premium allowing for reinstatements, "
    "and the chances of attaching and exhausting.",
    "allocation": "Each class's mean loss in the worst years. They add up to the TVaR.",
    "portfolio classes": "Each class's mean yearly loss.",
    "largest": "Quantiles of the year's largest gross claim.",
    "programme": "The treaties in inuring order. Those of one stage share a subject loss.",
    "budget quantiles": "Percentiles of the yearly loss by each method.",
    "answers": "The chance of passing an amount, the stop loss above it, and the amount for a chance.",
    "accuracy": "Each method's error over the percentiles.",
    "henry": "Each image against that of a normal law.",
    "transformation": "The line y = a x + b from the reference size's percentiles to each size's.",
    "normality": "The largest gap from the normal law's quantiles, as a share of the mean.",
    "classes": "The hidden classes found by the linear programme. Their weights add up to z.",
    "likelihood_classes": "The hidden classes of the maximum-likelihood mixture.",
    "fitted": "What was observed, and what each model expects.",
    "steps": "The classes in the order in which they were added.",
    "posterior": "A policyholder's expected yearly frequency after so many claims in so many years.",
    "ranking": "The laws by AIC, lowest first. A small p_value or a large ks_distance means a poor fit.",
    "check": "The saved law, as a job will use it, beside its data. p_value is the chance of so wide a gap.",
    "parameters": "The estimates and their standard errors.",
    "rates": "Each class's observed rate, credibility factor and credibility rate.",
    "levels": "The same for the classes of every level.",
    "variances": "The variance within and between the classes of each group.",
    "loadings": "The normal-power loading for next year's fluctuation.",
    "loading_check": "How often simulated years pass the loaded premium.",
    "stability": "Each class's coefficient of variation over rolling windows.",
    "stability_bands": "The share of classes in each band of variation.",
    "shock": "Rates before and after the added loss, and the share of it that each class pays.",
    "shock_summary": "The share of the added loss that each group pays.",
    "reading": "How the data were read: the role of each column, the rows left out, and their total.",
    "compare changes": "Where the two jobs differ.",
}


def about(kind: str, table: str) -> str:
    general = (
        "Each figure in both runs, and b less a with its standard error."
        if kind == "compare"
        else _ABOUT.get(table, "")
    )
    return _ABOUT.get(f"{kind} {table}", general)
