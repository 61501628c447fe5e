"""Read a table as a policy file or as a listing, and fit its book."""

from dataclasses import replace
from pathlib import Path

from actsim.errors import InputError
from actsim.files.claims.listings import ListingColumns
from actsim.files.claims.policies import PolicyColumns
from actsim.files.claims.roles import COUNTS, Claims
from actsim.files.tables.account import Account, attach
from actsim.files.tables.options import ReadOptions, Roles
from actsim.files.tables.reading import read_table
from actsim.files.tables.table import Table
from actsim.rating.calibration import Calibration
from actsim.rating.fitting.books.from_listing import fit_listing
from actsim.rating.fitting.books.from_policies import fit_policies
from actsim.rating.fitting.books.request import Request


def _has_policies(table: Table, request: Request) -> bool:
    """By the options, or else by whether a column counts claims."""
    if request.listing.keys() - {"exposure"}:
        return False
    if request.claims or request.policies or request.rows:
        return True
    if request.count:
        return False
    return Claims().kind_of(replace(table, account=Account(table.name))) == COUNTS


def fit_book(data: object, request: Request, reading: ReadOptions) -> Calibration:
    exposure = request.listing.get("exposure")
    column = exposure if isinstance(exposure, str) else None
    others = {"by": request.by}
    for role in ("limit", "censored"):
        if isinstance(name := getattr(request, role), str):
            others[role] = [name]
    of_listing = ListingColumns(request.listing, request.amount, request.count, others, request.by)
    counts = Claims(COUNTS, request.claims, request.policies, column)

    def roles(table: Table) -> Roles:
        if not _has_policies(table, request):
            return of_listing.roles(table)
        if exposure is not column:
            raise InputError("exposure: must name a column; one by year goes with --date")
        return PolicyColumns(counts, request.amount, request.by).roles(table)

    headings = [*of_listing.layout.headings, *counts.layout.headings]
    table = read_table(data, replace(of_listing.layout, headings=headings, roles=roles), **reading)
    results = fit_policies(table, request) if table.role("claims") else fit_listing(table, request)
    results.title = f"A job fitted to {Path(table.name).name}"
    about = [
        f"{label}: {results.headline[label].partition(' (')[0]}."
        for label in ("Observed", "Money")
        if label in results.headline
    ]
    results.job = {"origin": " ".join([f"{results.title}.", *about]), **results.job}
    results.inputs = {"data": table.name}
    attach(results, table.account.entries())
    return results
