"""A treaty in the words of a slip."""

import math

from actsim.core.rounding import counted, figure, listing, percent
from actsim.model.words import Section
from actsim.reinsurance.slips import Slip


def treaty_words(stated: Section, retention: float, limit: float, classes: int) -> str:
    """What a treaty pays, as "100 xs 50 each claim, 1 reinstatement at 100%".

    `stated` is its section of a job that has so many `classes`. The amounts are as worked out.
    """
    slip = Slip.parse(stated)
    share = slip.share or 1.0
    if slip.type == "quota_share":
        words = [f"{percent(share)} quota share"]
    elif slip.type == "surplus":
        words = [f"surplus of {counted(stated['lines'], 'line')} of {figure(retention)}"]
    else:
        width = figure(limit) if math.isfinite(limit) else "unlimited"
        basis = "a year" if slip.type == "stop_loss" else f"each {slip.basis or 'claim'}"
        words = [f"{width} xs {figure(retention)} {basis}"]
    if share < 1 and slip.type != "quota_share":
        words.append(f"{percent(share)} placed")
    words += [term.words(stated) for term in slip.terms if not term.is_money]
    if slip.net_of_previous:
        words.append("net of the treaties before it")
    if classes > 1 and slip.classes:
        words.append(f"on {listing(slip.classes, 4)}")
    text = ", ".join(filter(None, words))
    return text[0].upper() + text[1:]


def price_words(stated: Section) -> str:
    """Sentences on a treaty's premium and commissions; nothing if it states none."""
    sentences = [term.words(stated) for term in Slip.parse(stated).terms if term.is_money]
    return " ".join(filter(None, sentences))
