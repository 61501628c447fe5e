"""What an unused column may be: an exposure, a spread, a share, a valuation and so on.

Its heading can show it, in English, French, German or Dutch. So can its values, under any heading.
A reader adapts a concern with `replace`, most often to name its own option as the `cure`.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto

import numpy as np

from actsim.files.cells.names import words_of
from actsim.files.cells.numbers import currency_in
from actsim.files.columns.traits import TableColumn
from actsim.files.tables.units import are_unlike_units, is_unit
from actsim.files.tables.words import is_numbering

LONGEST_YEAR = 1.01  # 366 / 365, rounded up
FIRST_DAY, LAST_DAY = 29_000, 55_000  # as a spreadsheet numbers those of 1980 and 2050
AGES_AND_YEARS = 2100  # lie below this
_NEVER_CLEAR = "term"  # A policy's term may be what was written, and not what was earned.
_ONE_VALUE = "choose one of its values with {where}"
_MONTHS_OR_DAYS = "months|days|mois|jours|monate|tage|maanden|dagen"


class Evidence(Flag):
    NONE = 0
    HEADING = auto()
    VALUES = auto()
    BOTH = HEADING | VALUES


def _never(_: TableColumn) -> bool:
    return False


@dataclass(frozen=True)
class Concern:
    """A kind of column that would change a reader's answer, if it were passed over.

    `words` and `vague_words` are patterns of whole words, without accents and joined by `_`.
    """

    name: str  # as in "may be an exposure"
    words: str
    could_matter: Callable[[TableColumn], bool] = lambda column: column.has_figures
    has_its_values: Callable[[TableColumn], bool] = _never
    vague_words: str = ""  # which count only above such values, or above plausible ones
    is_plausible: Callable[[TableColumn], bool] = _never
    other_words: str = ""  # which show a heading to mean something else
    cure: str = "allow for it in the figures"  # or the option that takes the {heading} in
    denial: str = ""  # the reader's own option that leaves it out, if that is plainer than `ignore`
    asks_on: Evidence | None = None  # With this evidence the table is refused, and not warned of.
    only_if: Callable[[TableColumn], bool] = lambda _: True
    beside_usual: bool = False  # whether it holds even if a usual heading has filled the role

    def is_named_by(self, heading: str) -> bool:
        return _says(heading, self.words) and not _says(heading, self.other_words)

    def evidence_in(self, column: TableColumn) -> Evidence:
        heading = column.heading
        if self.is_named_by(heading):
            if not self.could_matter(column):
                return Evidence.NONE
            return Evidence.BOTH if self.has_its_values(column) else Evidence.HEADING
        if is_numbering(heading) or _says(heading, self.other_words):
            return Evidence.NONE
        if _says(heading, _OTHER_FIGURES) or any(each.is_named_by(heading) for each in _NAMED):
            return Evidence.NONE
        is_hinted = _says(heading, self.vague_words)
        if self.has_its_values(column):
            says_no_more = all(_says(word, self.vague_words) for word in words_of(heading))
            is_clear = is_hinted and says_no_more and not _says(heading, _NEVER_CLEAR)
            return Evidence.BOTH if is_clear else Evidence.VALUES
        return Evidence.HEADING if is_hinted and self.is_plausible(column) else Evidence.NONE


def _says(heading: str, words: str) -> bool:
    return bool(words and re.search(f"(?:^|_)(?:{words})(?:_|$)", "_".join(words_of(heading))))


def _are_parts_of_a_year(column: TableColumn) -> bool:
    """Whether it has years up to 1; or months or days, with many rows at a full year."""
    values = column.sampled_numbers
    if len(np.unique(values)) < 2 or values.min() < 0 or np.mean(values == 0) > 0.2:
        return False
    if values.max() <= LONGEST_YEAR:
        return bool(values.max() >= 0.5 and np.any(values % 1))
    for full_year in ((12,), (360, 365, 366)):
        if values.max() in full_year and np.mean(np.isin(values, full_year)) >= 0.3:
            return True
    return False


def _are_a_few_years(column: TableColumn) -> bool:
    """Whether it has a few years, not all whole; or any figures under a bare unit of time."""
    values = column.sampled_numbers
    if _says(column.heading, f"^(?:years|offset|term|{_MONTHS_OR_DAYS})$"):
        return column.has_figures and column.varies and not column.holds_times
    return bool(np.any(values % 1) and values.min() >= 0 and np.median(values) <= 5)


def _rise_with_the_claims(column: TableColumn) -> bool:
    claims = column.table.rough(str(column.table.role("claims")))
    sizes = column.values
    if len(sizes) < 4 or np.mean(sizes > claims) < 0.8 or not np.ptp(sizes) or not np.ptp(claims):
        return False
    return bool(np.corrcoef(sizes, claims)[0, 1] > 0.8) and not column.holds_times


def _could_be_valuations(column: TableColumn) -> bool:
    """Whether it has dates or ages that differ, and not the amounts at which risks were valued."""
    numbers = column.sampled_numbers
    are_days = numbers.min(initial=LAST_DAY) >= FIRST_DAY and numbers.max(initial=0) < LAST_DAY
    are_times = column.holds_times or are_days or numbers.max(initial=0) < AGES_AND_YEARS
    has_digits = any(re.search(r"\d", label) for label in column.sampled_labels)
    return are_times and has_digits and column.varies


def _are_shares(column: TableColumn) -> bool:
    """Whether its values are up to 100%, and mostly in round steps, as lines are written."""
    values = column.sampled_numbers
    if not len(values) or values.min() <= 0 or values.max() > 1 or values.min() == 1:
        return False
    steps = values / 0.025
    return bool(np.mean(np.isclose(steps, np.round(steps))) >= 0.8)


def _could_be_shares(column: TableColumn) -> bool:
    """Whether its values are neither all 100%, nor codes like 1, 2, 3, as under `Line`."""
    if not column.column.is_numeric:
        return column.has_figures and any("%" in label for label in column.sampled_labels)
    values = np.unique(column.values[~np.isnan(column.values)])
    are_codes = not np.any(values % 1) and values.max(initial=0) <= 2 * len(values)
    return not are_codes and values.tolist() != [100]


def _are_percentages(column: TableColumn) -> bool:
    """Whether its values are up to 1; or up to 100 under a heading that says per cent."""
    most = 100 if re.search("%|pct|percent", column.heading, re.IGNORECASE) else 1
    values = column.sampled_numbers
    return bool(len(values) and 0 < values.min() < most and values.max() <= most)


def _are_bases(column: TableColumn) -> bool:
    """Whether its labels are like gross and net, under which one loss stands twice."""
    if column.column.is_numeric:
        return False
    labels = column.sampled_labels
    whole = "gross|brut|brutto|bruto|incurred|ultimate"
    part = "net|netto|ceded|retained|paid|reported|outstanding|reserve"
    are_known = all(_says(label, f"{whole}|{part}") for label in labels)
    return 1 < len(labels) <= 4 and are_known and any(_says(label, whole) for label in labels)


def _are_currencies(column: TableColumn) -> bool:
    """Whether its labels are several currencies, or units such as EUR and kEUR."""
    labels = column.sampled_labels
    if all(map(is_unit, labels)) and are_unlike_units(labels):
        return True
    if not labels or any(len(label) > 3 or re.search(r"\d", label) for label in labels):
        return False
    currencies = {currency_in(label) for label in labels}
    return len(currencies) > 1 and all(len(currency) == 3 for currency in currencies)


EXPOSURE = Concern(
    "an exposure",
    words=r"expo|expos\w*|\w*exposure\w*|at_risk|on_risk|\w*jahreseinheit\w*|\w*risikojahr\w*"
    r"|(?:policy|vehicle|car|house|risk|insured|earned|person|man)_?(?:years|yrs|months|days)"
    r"|annees?_(?:police|risque|assurance)s?|versicherungsdauer|(?:polis|verzekerings)jaren"
    r"|(?:years|months|days)_(?:insured|covered|earned|exposed|observed|of_cover|in_force)"
    r"|^earned$",
    has_its_values=_are_parts_of_a_year,
    vague_words=r"exp|weights?|wt|duration|dur|duree|\w*dauer|duur|looptijd|earned|years?|yrs"
    f"|fraction|term|time|offset|poids|gewicht|{_MONTHS_OR_DAYS}",
    is_plausible=_are_a_few_years,
    other_words=r"id|type|class|group|band|code|start|end|date|driv\w*|licen\w*",
    cure="--exposure '{heading}'",
)
BOOK_SIZE = Concern(  # beside each year's number of claims
    "the size of the book",
    words=r"premiums?|gwp|gnpi|primes|\w*pramien?|premie|vehicles|cars|insureds?|risks|members"
    "|lives|payroll|turnover|volume|tiv|bestand|portefeuille",
    has_its_values=_rise_with_the_claims,
    other_words=r"average|mean|ratio|rate|claims?|\w*schaden\w*|sinistres?|charge|total",
    cure="--exposure '{heading}'",
)
TALLY = Concern(
    "a number of policies",
    words=r"(?:n|nb|no|num|number|count)_?(?:of_)?(?:pols?|policies|contracts|risks|obs)"
    r"|(?:pol|policy|contract|risk)_?(?:count|cnt)",
    could_matter=lambda column: bool(np.any(column.values > 1)),
    cure="--policies '{heading}'",
)
WEIGHT = Concern(
    "a weight of each row",
    words=r"(?:sample|sampling|survey|case|row|record|obs|observation)_?(?:weights?|wt|wgt)",
    could_matter=lambda column: column.has_figures and column.varies,
)
SPREAD = Concern(
    "a standard deviation",
    words=r"sd|sd(?:loss|ev)\w*|std\w*|st_?dev\w*|\w*deviation|sigma|cv|\w+_cov|variance|varianz"
    r"|coefficient_of_variation|ecart_type|\w*abweichung|streuung|standaard\w+",
    vague_words="cov|volatility",  # Cov may be a kind of coverage.
    is_plausible=lambda column: column.has_figures,
)
SHARE = Concern(
    "a share",
    words=r"shares?|line|participation|co_?insurance|coins|signed|quote_part|co_?assurance"
    r"|\w*anteil|beteiligung|\w*aandeel",
    could_matter=_could_be_shares,
    has_its_values=_are_shares,
    vague_words="our|order|part|quota|quote|ceded|cession|written",
    is_plausible=_are_percentages,
    other_words="business|market|no|nr|number|id|code|date|year|on_line",
    cure="make sure that the amounts are for the share that you want",
)
DEDUCTIBLE = Concern(
    "a deductible",
    words=r"deductibles?|deduct|ded|excess|xs|attachment|attach|retention|sir|franchise"
    r"|selbstbehalt|selbstbeteiligung|eigen_risico",
)
LIMIT = Concern(
    "a limit", words=r"limits?|lim|sublimit|lol|layer|cap|limite|plafond|limiet|deckungssumme"
)
VALUATION = Concern(
    "a valuation",
    words=r"e?valuation\w*|e?val_?(?:date|dt|year|yr|month|period)|valued|as_?(?:at|of)(?:date)?"
    r"|snapshot|cut_?off|development|dev|^(?:lag|maturity)$|arrete|inventaire|dy|developpement"
    r"|\w*stichtag|bewertung\w*|abwicklung\w*|peildatum|waardering\w*|ontwikkeling\w*",
    could_matter=_could_be_valuations,
    vague_words="stand|vision|situation",
    is_plausible=lambda column: column.holds_times and column.varies,
    other_words="std|st|standard|report|reporting|amount|incurred|paid|reserve|loss|factor",
    cure=_ONE_VALUE,
)
CURRENCY = Concern(
    "a currency that differs between rows",
    words="currency|ccy|curr|devise|monnaie|wahrung|waehrung|valuta|munt",
    could_matter=lambda column: column.varies and not column.column.is_numeric,
    has_its_values=_are_currencies,
    cure="convert the amounts, or choose one currency with {where}",
)
EXCHANGE = Concern(
    "a rate of exchange",
    words=r"fx|roe|exchange|taux_de_change|\w*kurs|\w*koers",
    could_matter=lambda column: column.column.is_numeric and column.varies,
    cure="make sure that the amounts are in one currency",
)
BASIS = Concern(
    "a basis or scenario that differs between rows",
    words="scenario|perspective",
    could_matter=lambda column: 1 < len(column.sampled_labels) <= min(4, len(column.table) / 2),
    has_its_values=_are_bases,
    cure=_ONE_VALUE,
)
CENSORING = Concern(
    "a mark of censored claims",
    words=r"censor\w*|capped",
    could_matter=lambda column: column.varies,
    cure="--censored '{heading}'",
)
FIGURES = Concern("a figure that is needed", words=r"\w*")  # whatever its heading
OF_AMOUNTS = (CURRENCY, SHARE, EXCHANGE, BASIS, WEIGHT)  # for any reader that adds up losses

_NAMED = (EXPOSURE, SPREAD, SHARE, DEDUCTIBLE, LIMIT, VALUATION, CURRENCY)
# Figures that often lie between 0 and 1, or 1 and 12.
_OTHER_FIGURES = (
    r"ratio|rates?|lr|elr|freq\w*|prob\w*|chance|score|factor|coef\w*|index|density|discount|ncd"
    r"|ncb|bonus\w*|malus|crm|commission|tax|age|value|power|lat\w*|lon\w*|month|taux"
    r"|amount|loss|cost|paid|incurred|reserve|premium|pred\w*|fitted|expected|cum\w*|of_total"
)
