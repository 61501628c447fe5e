"""A first page for a scale: where premiums settle, and the assumptions."""

from collections.abc import Iterator

from actsim.core.answers import Answer, Assumption, Cell, Shown
from actsim.core.results import Results
from actsim.core.rounding import counted, figure, percent
from actsim.model.readings import shown
from actsim.model.words import Section, law_words, method_words

YEARS = (0, 5, 10, 20, 50)
MOST_CLASSES = 5
MOST_SEGMENTS = 12


def answers(results: Results) -> Iterator[Answer]:
    tables = results.tables
    last = len(tables["trajectory"]) - 1
    long_run = tables["measures"].set_index("name").loc["mean_premium", "exact"]
    rows: list[list[Cell]] = [["In the long run", Shown(long_run)]]
    for year in [*(year for year in YEARS if year < last), last]:
        label = f"In year {year:,}" if year else "At the start"
        rows.append([label, shown(results, "trajectory", (year,), "mean_premium")])
    about = "Premiums are in the scale's own units. The long run is calculated."
    yield Answer("Where premiums settle", ["", "Mean premium"], rows, about)

    classes = tables["stationary"]
    fullest = classes.nlargest(MOST_CLASSES, "exact").sort_index()
    rows = [
        [f"Class {row['class']:.0f}", Shown(row["premium"]), Shown(row["exact"], is_share=True)]
        for _, row in fullest.iterrows()
    ]
    about = (
        f"The fullest {len(rows)} of {len(classes):,} classes." if len(rows) < len(classes) else ""
    )
    yield Answer("Where policyholders end up", ["", "Premium", "Long-run share"], rows, about)


def _moves(scale: Section) -> str:
    if coefficient := scale.get("coefficient"):
        bonus, malus, lowest, highest = (
            figure(coefficient[key]) for key in ("bonus", "malus", "lowest", "highest")
        )
        return (
            f"The premium is multiplied by {bonus} after a year with no claim, and by {malus} for "
            f"each claim. It stays from {lowest} to {highest}."
        )
    premiums = scale["premiums"]
    ends = f"{figure(min(premiums))} to {figure(max(premiums))}"
    words = f"{len(premiums):,} classes have premiums from {ends}."
    if scale.get("entry") is not None:
        words += f" Newcomers pay {figure(premiums[scale['entry']])}."
    if "transitions" in scale:
        return f"{words} A table gives the moves between them."

    def step(key: str) -> str:
        classes = scale.get(key, 1)
        return (
            "to the worst class"
            if classes == "top"
            else f"{counted(classes, 'class', 'classes')} up"
        )

    words += f" A year with no claim moves {counted(scale.get('down', 1), 'class', 'classes')} down"
    if "up_first" in scale:
        return f"{words}, a first claim {step('up_first')}, and each further one {step('up')}."
    return f"{words}, and each claim {step('up')}."


def assumptions(job: Section) -> Iterator[Assumption]:
    scale = job["scale"]
    rules = [_moves(scale)]
    if reset := scale.get("reset"):
        years = counted(reset["claim_free_years"], "year")
        rules.append(f"After {years} with no claim, it is at most {figure(reset['premium'])}.")
    if protection := scale.get("protection"):
        rules.append(
            f"After {counted(protection['years'], 'year')} in the best class, a claim is forgiven."
        )
    yield "Scale", " ".join(rules)
    if "frequency" in job:
        yield "Claims", f"A policyholder's number in a year is {law_words(job['frequency'])}."
    segments = job.get("segment") or []
    for segment in segments[:MOST_SEGMENTS]:
        claims = law_words(segment["frequency"])
        yield segment["name"], f"{percent(segment['share'])} of the book. Claims are {claims}."
    if len(segments) > MOST_SEGMENTS:
        yield "Other segments", f"The job below has {len(segments) - MOST_SEGMENTS:,} more."
    if levels := job.get("heterogeneity"):
        yield "Risk levels", f"Each keeps a factor on that frequency for life: {law_words(levels)}."
    lapse = job.get("lapse")
    yield (
        "Lapses",
        f"{percent(lapse)} leave each year, and newcomers replace them."
        if lapse
        else "Nobody leaves.",
    )
    yield from method_words(job, "policyholder")
