"""Pictures of a budget, and of the difference between two runs."""

from collections.abc import Iterator

from actsim.core.results import Results
from actsim.kinds.contracts.curves import images_in
from actsim.kinds.contracts.figures import coloured_sizes, image_pictures
from actsim.reporting.canvas import Picture, bars, canvas

MOST_BARS = 12


def budget_pictures(results: Results) -> Iterator[Picture]:
    quantiles, images = results.tables["quantiles"], images_in(results.tables["henry"])
    truth = results.tables["accuracy"]["against"][0] if "accuracy" in results.tables else None
    figure, axes = canvas(
        "The methods side by side",
        "Percentile",
        f"Error against {truth}" if truth else "Yearly loss",
    )
    for name in quantiles.columns.difference(["rank", "simulated_se", truth or ""], sort=False):
        axes.plot(
            quantiles["rank"], quantiles[name] - (quantiles[truth] if truth else 0), label=name
        )
    axes.legend(ncols=2)
    yield Picture(
        "methods",
        figure,
        "Images understate the far percentiles, and pass that on to what is derived from them.",
    )
    yield from image_pictures(images, coloured_sizes(images))


def comparison_pictures(results: Results) -> Iterator[Picture]:
    tables, caption = results.tables, "b less a, with two standard errors."
    for name, figure_name, x, label in (
        ("quantiles", "value", "level", "quantiles"),
        ("quantiles", "tvar", "level", "TVaR"),
        ("trajectory", "mean_premium", "year", "mean premium"),
        ("stationary", "share", "class", "stationary share"),
    ):
        if name in tables and len(rows := tables[name][tables[name]["figure"] == figure_name]):
            by_level = x == "level"
            figure, axes = canvas(
                f"Change in {label}",
                "Return period" if by_level else x.capitalize(),
                "Difference",
                log="x" if by_level else "",
            )
            for key, part in (
                list(rows.groupby(rows.columns[0], sort=False))[-6:]
                if by_level
                else [(None, rows.head(101))]
            ):
                at, band = 1 / (1 - part[x]) if by_level else part[x], 2 * part["se"]
                axes.plot(
                    at,
                    part["difference"],
                    "o-",
                    markersize=3,
                    label=key if isinstance(key, str) else f"k = {key}",
                )
                axes.fill_between(
                    at, part["difference"] - band, part["difference"] + band, alpha=0.2
                )
            if by_level:
                axes.legend()
            yield Picture(figure_name, figure, caption)
    if "treaties" in tables and len(
        rows := tables["treaties"][tables["treaties"]["figure"] == "premium"].head(MOST_BARS)
    ):
        figure, axes = canvas("Change in treaty premiums", "Difference", "")
        bars(axes, rows["name"], {"": rows["difference"]}, {"": 2 * rows["se"].fillna(0)})
        yield Picture("treaties", figure, caption)
