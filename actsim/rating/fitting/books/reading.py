"""Read a table as a policy file or as a listing, and fit its book."""

from dataclasses import replace
from pathlib import Path

from actsim.errors import InputError
from actsim.files.claims.listings import listing_layout, roles_of_listing
from actsim.files.claims.policies import roles_of_policies
from actsim.files.claims.roles import COUNTS, kind_of
from actsim.files.tables.account import attach
from actsim.files.tables.options import ReadOptions, Roles
from actsim.files.tables.reading import read_table
from actsim.files.tables.table import Table
from actsim.rating.calibration import Calibration
from actsim.rating.fitting.books.from_listing import fit_listing
from actsim.rating.fitting.books.from_policies import fit_policies
from actsim.rating.fitting.books.request import Request


def _has_policies(table: Table, request: Request) -> bool:
    """Whether it is a policy file: by the options, or else by a column that counts claims."""
    if request.listing.keys() - {"exposure"}:
        return False
    if request.claims or request.policies or request.rows:
        return True
    if request.count:
        return False
    return kind_of(table) == COUNTS


def fit_book(data: object, request: Request, reading: ReadOptions) -> Calibration:
    exposure = request.listing.get("exposure")
    column = exposure if isinstance(exposure, str) else None
    options = ("by", "claims", "policies", "amount", "count", "limit", "censored")
    named = {role: getattr(request, role) for role in options}
    layout = listing_layout(request.listing, request.by, exposure=column, **named)

    def roles(table: Table) -> Roles:
        if not _has_policies(table, request):
            return roles_of_listing(request.listing, table)
        if exposure is not column:
            raise InputError("exposure: must name a column; one by year goes with --date")
        return roles_of_policies(table)

    table = read_table(data, replace(layout, roles=roles), **reading)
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
