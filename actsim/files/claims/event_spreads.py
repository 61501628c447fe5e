"""Secondary uncertainty: the beta law of an event's loss, from its mean, sd and exposure."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import figure, listing
from actsim.errors import InputError
from actsim.files.cells.names import keys_of, row_list
from actsim.files.claims import catalogue_columns as shared
from actsim.files.claims.catalogue_columns import Columns
from actsim.files.tables.account import LEFT_OUT
from actsim.files.tables.table import Table
from actsim.files.unused.meanings import SPREAD, Evidence
from actsim.files.unused.rule import Concern

SD_ROLES = ("sd", "sd_independent", "sd_correlated")
ROLES = (*SD_ROLES, "exposure")
NO_BETA = ("drop", "mean", "cap")
_SD = ("sd", "sd_loss", "std_dev", "st_dev", "sdev", "std", "standard_deviation")
_SD_PARTS = {
    "sd_independent": ("sd_independent", "std_dev_i", "sdev_i", "sd_i", "independent_sd"),
    "sd_correlated": ("sd_correlated", "std_dev_c", "sdev_c", "sd_c", "correlated_sd"),
}
# Vendors run their words together, as in GROSSSD and PERSPSTDDEV. USD is a currency.
_LIKE_AN_SD = replace(SPREAD, words=SPREAD.words + r"|sd\w+|\w+(?<!^u)(?<!_u)sd|\w+std\w*")
_EXPOSURE = (
    "exposure", "exp_value", "exposure_value", "exp", "max_loss", "max_impacted_exposure",
    "footprint_exposure", "tiv",
)  # fmt: skip
HEADINGS = (*_SD, *_EXPOSURE)
CAPPED_K = 0.01  # a + b of a capped law, whose sd is then 99.5% of the most possible
ROUNDING = 1e-7  # Exports hold single precision, so a smaller share of the mean is no difference.


class BetaLosses(NamedTuple):
    """Each loss is scale x Beta(a, b); or the scale itself, where a and b are 0."""

    scales: Floats
    a: Floats
    b: Floats
    correlated_shares: Floats  # of the sd; 1 where the table gives the sd in one column

    def take(self, kept: Array) -> "BetaLosses":
        return BetaLosses(*(column[kept] for column in self))

    def added_up(self, places: Integers, size: int) -> "BetaLosses":
        """The losses of `size` events, where row i is a part of the event places[i].

        Means, exposures and correlated sds add. Independent sds add as their squares.
        """
        whole = BetaLosses(*np.zeros((4, size)))
        for column, values in zip(whole, self, strict=True):
            column[places] = values + 0.0  # which makes a written -0 the same bits as 0
        has_parts = np.bincount(places, minlength=size) > 1
        if not has_parts.any():
            return whole

        def total(values: Floats) -> Floats:
            return np.bincount(places, values, size)[has_parts]

        k = self.a + self.b
        m = np.divide(self.a, k, out=np.ones(len(k)), where=self.a > 0)
        sds = self.scales * np.sqrt(m * (1 - m) / (k + 1))
        correlated = total(sds * self.correlated_shares)
        independent = np.sqrt(total((sds * (1 - self.correlated_shares)) ** 2))
        means = total(self.scales * m)
        exposures = total(self.scales)
        sds = correlated + independent
        k = np.where(sds > 0, _concentration(means, sds, exposures), 0)
        sums = _beta_losses(means, exposures, k, _shares(correlated, sds))
        for column, values in zip(whole, sums, strict=True):
            column[has_parts] = values
        return whole


def _concentration(means: Floats, sds: Floats, exposures: Floats) -> Floats:
    """k = a + b = m (1 - m) / s^2 - 1, with m = mean / exposure and s = sd / exposure."""
    with np.errstate(all="ignore"):
        return means * (exposures - means) / (sds * sds) - 1


def _shares(parts: Floats, sds: Floats) -> Floats:
    return np.divide(parts, sds, out=np.zeros(len(sds)), where=sds > 0)


def _beta_losses(means: Floats, exposures: Floats, k: Floats, shares: Floats) -> BetaLosses:
    """a = m k and b = (1 - m) k, with m = mean / exposure. A k of 0 stands for no spread."""
    is_beta = k > 0
    m = np.divide(means, exposures, out=np.zeros(len(k)), where=is_beta)
    return BetaLosses(np.where(is_beta, exposures, means), m * k, (1 - m) * k, shares * is_beta)


def find_spread(columns: Columns, loss: str) -> bool:
    """Whether there is an sd. It gets its role, or its two parts do, and so does the exposure."""
    if not _sd_columns(columns, loss):
        return False
    columns.optional("exposure", _EXPOSURE)
    return True


def _sd_columns(columns: Columns, loss: str) -> list[str]:
    """The columns whose sum is the sd: none, one, or an independent and a correlated part."""
    table, named, key = columns
    names_a_part = not named.keys().isdisjoint(_SD_PARTS)
    if "sd" in named:
        if names_a_part:
            raise InputError(f"{key}.sd: give it, or sd_independent and sd_correlated; not both")
        return list(filter(None, [columns.optional("sd", ())]))

    parts = {role: columns.optional(role, usual) for role, usual in _SD_PARTS.items()}
    found = [heading for heading in parts.values() if heading]
    if found or names_a_part:
        for role, heading in parts.items():
            if heading is None and role not in named:
                raise InputError(
                    f"{key}.{role}: {table.name} has only the other part of the sd; "
                    'name this column, or give "none"'
                )
    elif whole := columns.optional("sd", _SD):
        found = [whole]

    is_of_one_class = "loss" not in named and keys_of(loss).bare not in {
        keys_of(name).whole for name in shared.LOSS
    }
    if found and is_of_one_class and not names_a_part:
        raise InputError(
            f"{key}.sd: is {found[0]!r} in {table.name} the sd of {loss!r}? "
            'Name the column that is, or give sd = "none"'
        )
    return found


def unused_sd(columns: Columns, *, asks: bool) -> Concern:
    """Without its sd every loss is its mean, and a layer above the means costs nothing."""
    return Concern(
        _LIKE_AN_SD,
        'sd = "{heading}"',
        asks_on=Evidence.HEADING if asks else None,
        settled=not columns.named.keys().isdisjoint(SD_ROLES),
        denial='sd = "none"' if not any(map(columns.table.role, SD_ROLES)) else "",
    )


def with_exposure(table: Table) -> Table:
    """Less the rows with an exposure of 0, if the reader was told to drop them."""
    heading = table.role("exposure")
    if heading is None or table.rules.get("zero_exposure") != "drop":
        return table
    return table.without(table.numbers(heading, blank=True) == 0, "no exposure")


def read_spread(
    columns: Columns, means: Floats, events: Array | None, occurs: Array, no_beta: str | None
) -> tuple[BetaLosses, Array]:
    """The law of each row's loss, and whether the row was left out for want of one.

    A row that never `occurs` needs no law.
    """
    table = columns.table
    parts = {role: table.amounts(heading) for role in SD_ROLES if (heading := table.role(role))}
    nothing = np.zeros(len(table))
    sds = sum(parts.values(), nothing.copy())
    sds[sds <= ROUNDING * means] = 0
    exposures = _exposures(columns, sds)

    k = _concentration(means, sds, exposures)
    is_above = means > exposures * (1 + ROUNDING)
    lawless = occurs & (is_above | ((sds > 0) & ~(k > ROUNDING)))
    refused = lawless & (is_above if no_beta == "cap" else no_beta is None)
    if refused.any():
        at = int(refused.argmax())
        problem = _why_no_beta(means[at], sds[at], exposures[at])
        raise InputError(
            f"{columns.key}: {table.name}, {_naming(table, events, refused)}: no beta law has "
            f'{problem}; give no_beta = "drop" to leave such events out, "mean" to take the mean '
            'with no spread, or "cap" to lower the sd, if the mean is within the exposure'
        )
    if lawless.any():
        done = {
            "drop": "left out",
            "mean": "took the mean, with no spread, of",
            "cap": "lowered the sd to just under the most possible for",
        }[str(no_beta)]
        code = LEFT_OUT if no_beta == "drop" else "no_beta"
        table.account.note(
            code, f"{done} {_naming(table, events, lawless)}, which no beta law fits."
        )

    k[lawless | ~occurs | (sds == 0)] = 0
    if no_beta == "cap":
        k[lawless & (means > 0) & (means < exposures)] = CAPPED_K
    left_out = lawless & (no_beta == "drop")
    table.account.leave_out(table.rows[left_out], "no beta law", noted=False)
    shares = _shares(parts.get("sd", parts.get("sd_correlated", nothing)), sds)
    return _beta_losses(np.where(left_out, 0, means), exposures, k, shares), left_out


def _exposures(columns: Columns, sds: Floats) -> Floats:
    """NaN where a loss with no spread has none."""
    table = columns.table
    heading = table.role("exposure")
    if heading is None:
        if sds.any():
            raise InputError(
                f"{columns.key}.exposure: {table.name} has standard deviations, and a beta law "
                'needs the most that each event can cost; name that column, or give sd = "none"'
            )
        return np.full(len(table), np.nan)
    exposures = table.amounts(heading, blank=True)
    table.refuse(np.isnan(exposures) & (sds > 0), heading, "has no value, though there is an sd")
    given = table.rules.get("zero_exposure")
    if given is not None and not exposures.all():
        rows = row_list(table.rows[exposures == 0].tolist())
        table.account.note("zero_exposure", f"gave {rows} an exposure of {figure(given)}.")
        exposures[exposures == 0] = given
    return exposures


def _why_no_beta(mean: float, sd: float, exposure: float) -> str:
    """On [0, exposure], a variance is at most mean x (exposure - mean)."""
    if mean > exposure:
        return f"a mean of {figure(mean)}, above the exposure of {figure(exposure)}"
    most = float(np.sqrt(mean * (exposure - mean)))
    return (
        f"an sd of {figure(sd)}, as a mean of {figure(mean)} and an exposure of "
        f"{figure(exposure)} need one below {figure(most)}"
    )


def _naming(table: Table, events: Array | None, marked: Array) -> str:
    """Like `event 17 (row 5)`."""
    rows = row_list(table.rows[marked].tolist())
    if events is None:
        return rows
    noun = "events" if marked.sum() > 1 else "event"
    return f"{noun} {listing(events[marked].tolist())} ({rows})"
