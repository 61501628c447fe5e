"""The words that hint at a row of totals, and the columns that only number or date rows."""

import re
from enum import IntEnum
from functools import lru_cache

from actsim.files.cells.column import Column
from actsim.files.cells.names import key_of, label_of, words_of


class Word(IntEnum):
    NONE = 0
    ALL = 1
    WITH_TOTAL = 2  # as in `North total`
    STATISTIC = 3
    TOTAL = 4


# As `key_of` writes them: in lower case, with no accents, and with _ between words.
_TOTAL = (
    "(?:grand_?|sub_?|sous_)?tot(?:als?|ale|aal|aux|alt)(?:_general)?|sum|somme|suma|somma"
    "|(?:gesamt|zwischen|end)?summe|(?:ins)?gesamt(?:ergebnis|total)?|eindtotaal"
    "|razem|celkem|osszesen|yhteensa|toplam|итого|всего|合計|合计|总计"
)
_STATISTIC = (
    "average|avg|mean|median|min|max|minimum|maximum|largest|smallest|highest|lowest|count"
    "|sd|std|std_?dev|st_?dev|standard_deviation|variance|number_of|no_of"
    r"|(?:\d+(?:th)?_)?(?:percentile|quantile)"
    "|moyenne|mediane|ecart_type|mittelwert|durchschnitt|standardabweichung|anzahl|gemiddelde"
    "|maxim[oa]|minim[oa]|maksimum|mediana|mediaan|promedio|srednia"
    "|(?:grosst|hochst|kleinst)e[rs]?(?:_schaden|_wert)?|hochst(?:schaden|wert)|grootste|hoogste"
)
_OF_A_GROUP = "average|count|max|min|mittelwert|anzahl"  # as a spreadsheet heads its subtotals
_WORDS = {
    # A wreck or a disability is a claim, whatever its name.
    Word.NONE: "total_(?:loss|theft|(?:permanent_)?disability)|(?:perte|invalidite|vol)_totale?"
    "|all_(?:risks?|perils)|tous_risques",
    Word.TOTAL: _TOTAL,
    Word.STATISTIC: rf"(?:{_STATISTIC})(?:_(?:claim|loss|amount|cost)\w*)?|.*_(?:{_OF_A_GROUP})",
    Word.WITH_TOTAL: f"(?:{_TOTAL})_.*|.*_(?:{_TOTAL}|ergebnis)",
    Word.ALL: "(?:all|alle|tous|toutes|ensemble|overall)(?:_.*)?",
}
QUARTILES = "^(25|50|75)%$"  # as pandas describes a column
# A quick test of a whole column, which lets through every cell that could hold one of them.
WORTH_A_LOOK = (
    "(?i)to[tup]|s[uo]m|gesamt|ergebnis|all|ensemble|razem|celkem|szesen|yhte|того|сего|計|计"
    "|aver|count|max|min|mitt|anz|tile|^(av|me|mé|mo|s[dtm]|var|[eé]cart|durch|gemid|lar|hig|low)"
    "|^(mak|má|mí|prom|[sś]red|gr[oö]|h[oö]|klei)"
    f"|^n[ou]|{QUARTILES}"
)

_NUMBERING = {
    "id", "no", "nr", "nbr", "num", "number", "numero", "nummer", "ref", "reference", "code",
    "key", "index",
}  # fmt: skip
_NO_HEADING = ("column 1", "Unnamed: 0", "X", "...1", "index")
_COUNTING = {"of", "de", "claims", "policies", "sinistres"}
_IN_ONE_WORD = r"id(pol|claim)\w*|\w{4,}(nummer|nr)|(claim|policy)(id|no|num|number|nbr|ref)"


@lru_cache(maxsize=1024)
def word_in(label: str) -> Word:
    if re.match(QUARTILES, label):
        return Word.STATISTIC
    key = key_of(label)
    for word, form in _WORDS.items():
        if re.fullmatch(form, key):
            return word
    return Word.NONE


def is_numbering(heading: str) -> bool:
    """Whether a heading is like `Claim No` or `PolicyID`, and not `No. of claims` or `number`."""
    words = words_of(heading.replace("°", "o "))
    if re.fullmatch(_IN_ONE_WORD, "".join(words)):
        return True
    if words in (["number"], ["num"]) or _COUNTING & set(words):
        return False
    return bool(_NUMBERING & {*words[:1], *words[-1:]})


def is_index(heading: str, column: Column) -> bool:
    """Whether a column has the row numbers of pandas or R. A total or two may be among them."""
    labels = [label_of(cell) for cell in column.sample]
    whole = sum(label.isdecimal() for label in labels)
    are_distinct = len(set(labels)) == len(labels)
    return heading in _NO_HEADING and are_distinct and whole > max(1, len(labels) - 3)


def holds_years(column: Column) -> bool:
    labels = [label_of(cell) for cell in column.sample]
    numbers = [label for label in labels if label[:1].isdecimal()]
    return bool(numbers) and all(re.fullmatch("19[5-9].|20[0-4].", label) for label in numbers)
