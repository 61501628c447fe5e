"""A programme as law tables, which a store keeps and the kernels read."""

from collections.abc import Mapping, Sequence

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.laws.severity.payout import Payout
from actsim.reinsurance import layout
from actsim.reinsurance.programme import is_chronological
from actsim.reinsurance.treaties import Treaty


def law_tables(treaties: Sequence[Treaty]) -> dict[str, Array]:
    """A programme's tables: `treaties`, a row each, and one for any payout that is no layer."""
    rows = np.empty((len(treaties), layout.TREATY_COLUMNS))
    tables = {"treaties": rows}
    for t, (row, treaty) in enumerate(zip(rows, treaties, strict=True)):
        row[layout.TYPE] = _type_code(treaty)
        row[layout.STAGE] = treaty.stage
        row[layout.SHARE] = treaty.share
        row[[layout.RETENTION, layout.LIMIT]] = treaty.retention, treaty.limit
        row[[layout.YEARLY_DEDUCTIBLE, layout.YEARLY_LIMIT]] = treaty.year_layer
        row[layout.CHRONOLOGICAL] = is_chronological(treaty, treaties)
        for of_what, payout in (("claim", treaty.reshaped_claim), ("year", treaty.reshaped_year)):
            if payout is not None:
                tables[f"treaty {t} {of_what} tranches"] = _tranches(payout)
    return tables


def _type_code(treaty: Treaty) -> int:
    if treaty.type == "surplus":
        return layout.SURPLUS
    if treaty.is_per_claim:
        return layout.EVENT_LAYER if treaty.is_per_event else layout.EXCESS_OF_LOSS
    return layout.STOP_LOSS if treaty.type == "stop_loss" else layout.QUOTA_SHARE


def _tranches(payout: Payout) -> Floats:
    """A row for each rising stretch and each jump of the payout. There is at least one row."""
    rows = []
    widths, rises = np.diff(payout.losses), np.diff(payout.payments)
    for start, width, rise in zip(payout.losses[:-1], widths, rises, strict=True):
        if rise:
            rows.append((start, width, rise / width, 0) if width else (start, 0, 0, rise))
    if payout.slope or not rows:
        rows.append((payout.losses[-1], np.inf, payout.slope, 0))
    return np.array(rows, float)


def for_kernels(laws: Mapping[str, Array], covered: Array) -> layout.TreatyTables:
    """The law tables of a programme, with each treaty's two functions as tranches."""
    rows = laws["treaties"]
    functions = []
    for t, row in enumerate(rows):
        claim_layer = [row[layout.RETENTION], row[layout.LIMIT], 1, 0]
        year_layer = [row[layout.YEARLY_DEDUCTIBLE], row[layout.YEARLY_LIMIT], 1, 0]
        functions.append(laws.get(f"treaty {t} claim tranches", np.array([claim_layer])))
        functions.append(laws.get(f"treaty {t} year tranches", np.array([year_layer])))
    tranches = np.concatenate([np.empty((0, layout.TRANCHE_COLUMNS)), *functions])
    return layout.TreatyTables(rows, covered, tranches, np.cumsum([0, *map(len, functions)]))
