"""Which column holds the amounts of claims, and which says how many claims had each."""

import re
from collections.abc import Collection
from enum import Enum, auto

import numpy as np

from actsim.core.arrays import Floats
from actsim.errors import InputError
from actsim.files.cells.names import keys_of, label_of, without_unit, words_of
from actsim.files.claims import fields
from actsim.files.columns.fields import Field
from actsim.files.columns.traits import (
    are_distinct,
    counts_up,
    has_numbered_rows,
    is_serial,
    number_of,
    numeric_named,
)
from actsim.files.tables.table import Table
from actsim.files.tables.words import is_numbering

# Single words, without accents, that say what kind of amount a longer heading is.
INCURRED = {"incurred", "ultimate", "charge", "aufwand", "schadenaufwand", "schadelast"}
PAID = {
    "paid", "payment", "payments", "paye", "regle", "reglements", "bezahlt", "zahlung",
    "zahlungen", "betaald",
}  # fmt: skip
RESERVES = {"reserve", "reserves", "outstanding", "os", "provision", "psap", "ruckstellung", "ibnr"}
MONEY = {
    "amount", "amounts", "amt", "loss", "losses", "claimcst", "cost", "costs", "severity", "size",
    "montant", "cout", "betrag", "schadenhohe", "schadenbetrag", "bedrag", "schadebedrag",
}  # fmt: skip
GROSS = {"gross", "brut", "brutto", "bruto", "fgu"}
NET = {"net", "netto", "retained"}
# These add nothing to what the others say.
FILLERS = {
    "claim", "claims", "sinistre", "sinistres", "schaden", "total", "totale", "of", "the", "du",
    "de", "des", "in", "en", "ground", "up", "case", "eur", "usd", "gbp", "chf", "k",
}  # fmt: skip
NOT_A_CLAIM = {
    "insured", "sum", "premium", "gwp", "deductible", "excess", "retention", "limit", "ratio",
    "rate", "share", "ceded", "recovery", "recoveries", "recovered", "salvage", "expense",
    "expenses", "alae", "legal", "fee", "fees", "vat", "tax", "date", "on", "year", "month", "age",
    "duration", "count", "free", "type", "status", "cause", "average", "mean", "prime",
    "franchise", "assure", "pramie", "datum", "jahr", "annee", "selbstbehalt",
}  # fmt: skip
_KNOWN = INCURRED | PAID | RESERVES | MONEY | GROSS | NET | FILLERS
_QUALIFIER = r"(?i)[\W_](to[\W_]date|ytd|(as[\W_])?at|as[\W_]of|incl\w*|excl\w*|au)([\W_].*)?$"


class Meaning(Enum):
    INCURRED = auto()
    AMOUNT = auto()  # of the claim, with no word on how much of it is paid
    PAID = auto()
    RESERVE = auto()
    UNCLEAR = auto()  # an amount of some kind, such as `Building loss`
    OTHER = auto()  # known to be something else
    UNKNOWN = auto()


def _words(heading: str) -> set[str]:
    """The words of a heading that say what it is: of `Incurred to date (EUR)`, just incurred."""
    core = re.sub(_QUALIFIER, "", without_unit(heading)).replace("/", "")
    in_brackets = set(words_of(heading)) & {*GROSS, *NET, *PAID, *INCURRED}
    return {word for word in words_of(core) if not word.isdecimal()} | in_brackets


def meaning_of(heading: str) -> Meaning:
    words = _words(heading)
    if words & NOT_A_CLAIM:
        return Meaning.OTHER
    is_plain = words <= _KNOWN
    if words & INCURRED and is_plain:
        return Meaning.INCURRED
    if words & RESERVES:
        return Meaning.RESERVE
    if words & PAID and is_plain:
        return Meaning.PAID
    if words & {*MONEY, *GROSS, *NET} and is_plain:
        return Meaning.AMOUNT
    if words & {*MONEY, *PAID, "incurred"}:
        return Meaning.UNCLEAR
    return Meaning.UNKNOWN


def is_money(heading: str) -> bool:
    return meaning_of(heading) not in (Meaning.OTHER, Meaning.UNKNOWN)


def _either(table: Table, rivals: list[str]) -> InputError:
    names = " or ".join(map(repr, rivals))
    return InputError(f"{table.name}: the amounts could be {names}; name one with --amount")


def _one_of(table: Table, rivals: list[str]) -> str:
    """One of rival columns: gross before net, and a total before its parts. Others must agree."""
    not_net = [heading for heading in rivals if not _words(heading) & NET] or rivals
    best = [heading for heading in not_net if _words(heading) & {*GROSS, "total"}] or not_net
    if len(set(best)) < len(best):
        raise InputError(
            f"{table.name} has {len(best)} columns named {best[0]!r}; rename all but one"
        )
    first = table.rough(best[0])
    for other in best[1:]:
        if not np.array_equal(first, table.rough(other), equal_nan=True):
            raise _either(table, best)
    if len(not_net) < len(rivals):
        table.note(
            "column_chosen",
            f"took the gross amounts, {best[0]!r}; for the net ones, give --amount.",
        )
    return best[0]


def _given_only_paid(table: Table, paid: str, meanings: dict[str, Meaning]) -> str:
    """What was paid is the claim only if nothing says that more is to come."""
    values = {heading: np.nan_to_num(table.rough(heading)) for heading in meanings}
    reserves = [h for h in meanings if meanings[h] is Meaning.RESERVE and values[h].any()]
    others = [h for h in meanings if meanings[h] in (Meaning.UNCLEAR, Meaning.UNKNOWN)]
    for reserve in reserves:
        for heading in others:
            if np.allclose(values[heading], values[paid] + values[reserve], rtol=1e-4, atol=0.011):
                table.note(
                    "column_chosen", f"took {heading!r}, which is {paid!r} plus {reserve!r}."
                )
                return heading
    if reserves:
        raise InputError(
            f"{table.name} has {paid!r} and {reserves[0]!r}, but not their sum; "
            "add a column Incurred, or name the amounts with --amount"
        )
    for heading in others:
        beyond = values[heading] - values[paid]
        includes_paid = beyond.min() == 0 < beyond.max()
        if includes_paid or "incurred" in _words(heading) or _words(heading) == {"total"}:
            raise _either(table, [paid, heading])
    return paid


def named_amount(table: Table, candidates: list[str]) -> str | None:
    """The amounts by heading: incurred or a plain amount; then paid; and last, any other kind."""
    meanings = {heading: meaning_of(heading) for heading in candidates}

    def those(meaning: Meaning) -> list[str]:
        return [heading for heading in candidates if meanings[heading] is meaning]

    usual_names = {keys_of(name).whole for name in fields.AMOUNT.headings}
    amounts = those(Meaning.AMOUNT)
    plain = [heading for heading in amounts if usual_names & set(keys_of(heading))]
    gross = [heading for heading in amounts if _words(heading) & GROSS]
    incurred = those(Meaning.INCURRED)
    paid = those(Meaning.PAID)
    rivals = incurred + plain
    if plain or (incurred and all(_words(heading) & NET for heading in incurred)):
        rivals += [heading for heading in gross if heading not in plain]
    if rivals or amounts:
        found = _one_of(table, rivals or amounts)
        if found in incurred and paid:
            table.note(
                "column_chosen",
                f"took {found!r} as the amounts, and not {paid[0]!r}; for that, give --amount.",
            )
        return found
    if paid:
        return _given_only_paid(table, _one_of(table, paid), meanings)
    unclear = those(Meaning.UNCLEAR)
    return _one_of(table, unclear) if unclear and not fields.VALUE.usual_in(table) else None


def _unreadable(table: Table) -> list[str]:
    """Columns that look like figures, and cannot be read as numbers."""
    like_a_figure = r"^\D{0,4}[0-9][0-9 .,']*\D*$|^[#=]|^$"
    return [
        heading
        for heading, column in zip(table.headings, table.columns, strict=True)
        if not column.is_numeric
        and not is_numbering(heading)
        and re.search(like_a_figure, label_of(next(iter(column.sample), None)))
    ]


def _holds_dates(table: Table, heading: str) -> bool:
    """Whether a column holds dates that are written as numbers, like 20231231."""
    form = "(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])"
    return all(re.fullmatch(form, label_of(cell)) for cell in table.column(heading).sample)


def _could_be_amounts(table: Table, heading: str) -> bool:
    """Under the right heading, figures like 1990 and 2010 are amounts, unless they repeat."""
    if _holds_dates(table, heading):
        return False
    if not is_serial(table, heading) or heading == fields.AMOUNT.usual_in(table):
        return True
    is_named = meaning_of(heading) in (Meaning.INCURRED, Meaning.AMOUNT, Meaning.PAID)
    return is_named and not is_numbering(heading) and are_distinct(table.rough(heading))


def _likely_amounts(table: Table, taken: Collection[str | None]) -> str | None:
    """The column of claim amounts, among those not `taken` for another role."""
    figures = [
        h for h in table.numeric_headings() if h not in taken and _could_be_amounts(table, h)
    ]
    # A column with the right name is meant even if it cannot be read: its error then says why.
    if found := named_amount(table, figures) or named_amount(table, _unreadable(table)):
        return found
    names = (*fields.COUNT.headings, *fields.VAGUE_COUNTS, *fields.SHARES, *fields.CLAIMS.headings)
    tallies = {table.find([name]) for name in names}
    unexplained = [h for h in figures if meaning_of(h) is not Meaning.OTHER and h not in tallies]
    if unexplained == [fields.VALUE.usual_in(table)]:
        return unexplained[0]
    if len(figures) == 1:
        return figures[0]
    return table.headings[0] if len(table.headings) == 1 else None


def amount_column(table: Table, taken: Collection[str | None], field: Field = fields.AMOUNT) -> str:
    """The column of amounts: the one that the user named, or else the likeliest."""
    found = field.find(table) if "amount" in table.named else _likely_amounts(table, taken)
    if found is None:
        raise field.missing_from(table)
    return found


def _has_one_peak(counts: Floats, amounts: Floats) -> bool:
    """Whether counts rise and then fall in the order of their amounts, as a tally's mostly do."""
    steps = np.diff(counts[np.argsort(amounts)])
    peak = int(np.argmax(np.append(steps, -1) < 0))
    return bool(np.all(steps[peak:] <= 0))


def _is_of_records(table: Table) -> bool:
    """Whether each row is a policy, a claim or a year, and so no cell of a tally."""
    of_policies = (fields.EXPOSURE, fields.POLICIES, fields.POLICY_NUMBER)
    if has_numbered_rows(table) or any(each.usual_in(table) for each in of_policies):
        return True
    period = fields.YEAR.find(table)
    return period is not None and len(set(table.labels(period, blank=True))) == len(table)


def _has_labels(table: Table) -> bool:
    period = fields.YEAR.find(table)
    labels = [h for h in table.headings if h == period or not table.column(h).is_numeric]
    return any(len(set(table.labels(heading, blank=True))) > 1 for heading in labels)


def tally_column(
    table: Table, amount: str, taken: Collection[str | None], *, expected: bool = False
) -> str | None:
    """The column that says how many claims had each amount, as opposed to how many make it up.

    `expected` says that the table should have one, as that of a discrete law does.
    """
    others = [amount, *taken]
    certain = (*fields.COUNT.headings, *fields.SHARES, *(fields.VAGUE_COUNTS if expected else ()))
    free = [name for name in certain if table.find([name]) not in others]
    if found := numeric_named(table, free):
        return found
    of_claims = numeric_named(table, fields.CLAIMS.headings) or number_of(table)
    found = of_claims or numeric_named(table, fields.VAGUE_COUNTS)
    if found is None or found in others or is_serial(table, found):
        return None
    counts = table.rough(found)
    amounts = table.rough(amount)
    if counts_up(counts, spread=100 if np.nanmin(counts) > 1000 else 1) or np.all(counts == 1):
        return None
    if _is_of_records(table) or np.any((counts == 0) & (amounts == 0)):
        if of_claims and np.any(counts > 1):
            table.note(
                "column_chosen",
                f"took each {amount!r} as one amount, though {found!r} passes 1; see --count.",
            )
        return None
    could_be_tally = are_distinct(amounts) and not _has_labels(table)
    is_clear = of_claims or _has_one_peak(counts, amounts) or np.isclose(np.nansum(counts), 1)
    if could_be_tally and is_clear:
        return found
    if not of_claims and (not could_be_tally or np.mean(amounts % 1 != 0) > 0.5):
        return None  # No one tallies amounts to the cent.
    raise InputError(
        f"{table.name}: {found!r} may say how many claims there were of each {amount!r}, "
        f"or something else; give --count {found!r} or --count none"
    )
