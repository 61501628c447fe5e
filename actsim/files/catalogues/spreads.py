"""Secondary uncertainty: the beta law of an event's loss, from its mean, sd and exposure."""

from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import figure, listing
from actsim.errors import InputError
from actsim.files.catalogues import fields
from actsim.files.cells.names import keys_of
from actsim.files.tables.account import LEFT_OUT
from actsim.files.tables.table import Table

NO_BETA = ("drop", "mean", "cap")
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


def find_spread(table: Table, loss: str) -> bool:
    """Whether there is an sd. It gets its role, or its two parts do, and so does the exposure."""
    names_a_part = any(part.role in table.named for part in fields.SD_PARTS)
    if "sd" in table.named and names_a_part:
        raise InputError(f"{table.key}.sd: give it, or sd_independent and sd_correlated; not both")
    parts = [] if "sd" in table.named else [part.use(table) for part in fields.SD_PARTS]
    found = next(filter(None, parts), None)
    if found or names_a_part:
        for part, heading in zip(fields.SD_PARTS, parts, strict=True):
            if heading is None and part.role not in table.named:
                raise InputError(
                    f"{part.option(table)}: {table.name} has only the other part of the sd; "
                    'name this column, or give "none"'
                )
    else:
        found = fields.SD.use(table)
    if found is None:
        return False

    has_usual_loss = keys_of(loss).bare in {keys_of(name).whole for name in fields.LOSS.headings}
    if not has_usual_loss and table.named.keys().isdisjoint(["loss", *fields.SD_ROLES]):
        raise InputError(
            f"{table.key}.sd: is {found!r} in {table.name} the sd of {loss!r}? "
            'Name the column that is, or give sd = "none"'
        )
    fields.EXPOSURE.use(table)
    return True


def read_spread(
    table: Table, means: Floats, events: Array | None, occurs: Array, no_beta: str | None
) -> tuple[BetaLosses, Array]:
    """The law of each row's loss, and whether the row was left out for want of one.

    A row that never `occurs` needs no law.
    """
    parts = {x.role: x.read(table) for x in (fields.SD, *fields.SD_PARTS) if table.role(x.role)}
    nothing = np.zeros(len(table))
    sds = sum(parts.values(), nothing.copy())
    sds[sds <= ROUNDING * means] = 0
    exposures = _exposures(table, sds)

    k = _concentration(means, sds, exposures)
    is_above = means > exposures * (1 + ROUNDING)
    lawless = occurs & (is_above | ((sds > 0) & ~(k > ROUNDING)))
    refused = lawless & (is_above if no_beta == "cap" else no_beta is None)
    if refused.any():
        at = int(refused.argmax())
        problem = _why_no_beta(means[at], sds[at], exposures[at])
        raise InputError(
            f"{table.key}: {table.name}, {_naming(table, events, refused)}: no beta law has "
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
        table.note(code, f"{done} {_naming(table, events, lawless)}, which no beta law fits.")

    k[lawless | ~occurs | (sds == 0)] = 0
    if no_beta == "cap":
        k[lawless & (means > 0) & (means < exposures)] = CAPPED_K
    left_out = lawless & (no_beta == "drop")
    table.account.leave_out(table.rows[left_out], "no beta law", noted=False)
    shares = _shares(parts.get("sd", parts.get("sd_correlated", nothing)), sds)
    return _beta_losses(np.where(left_out, 0, means), exposures, k, shares), left_out


def _exposures(table: Table, sds: Floats) -> Floats:
    """The most that each event can cost; NaN where a loss with no spread does not say."""
    if not table.role("exposure") and not sds.any():
        return np.full(len(table), np.nan)
    exposures = fields.EXPOSURE.read(table, fields.EXPOSURE.require(table))
    is_lacking = np.isnan(exposures) & (sds > 0)
    fields.EXPOSURE.refuse(table, is_lacking, "has no value, though there is an sd")
    given = table.rules.get("zero_exposure")
    if given is not None and not exposures.all():
        rows = table.rows_named(exposures == 0)
        table.note("zero_exposure", f"gave {rows} an exposure of {figure(given)}.")
        exposures[exposures == 0] = given
    return exposures


def _why_no_beta(mean: float, sd: float, exposure: float) -> str:
    """Why no beta law fits, in words: a variance is at most mean x (exposure - mean)."""
    if mean > exposure:
        return f"a mean of {figure(mean)}, above the exposure of {figure(exposure)}"
    most = float(np.sqrt(mean * (exposure - mean)))
    return (
        f"an sd of {figure(sd)}, as a mean of {figure(mean)} and an exposure of "
        f"{figure(exposure)} need one below {figure(most)}"
    )


def _naming(table: Table, events: Array | None, marked: Array) -> str:
    """The marked events in words, like `event 17 (row 5)`."""
    rows = table.rows_named(marked)
    if events is None:
        return rows
    noun = "events" if marked.sum() > 1 else "event"
    return f"{noun} {listing(events[marked].tolist())} ({rows})"
