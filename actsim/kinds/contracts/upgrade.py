"""The stored results of a `contracts` job, from earlier releases."""

from actsim.core.results import Results
from actsim.kinds.contracts.tables import headline_figures
from actsim.model.readings import headline_of
from actsim.model.upgrade import name_as_missing


def upgrade(results: Results, store: str) -> None:
    """Give the first release's results today's headline. The second's are as today's."""
    if "curve" not in results.context.arrays:
        results.headline = headline_of(results, headline_figures(results.tables))
        missing = ["the picture of the exceedance curve", "some of the marks on rough errors"]
        name_as_missing(results, missing, store)
