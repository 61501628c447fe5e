"""The usual headings of claims files, in English, French, German and Dutch."""

CLAIMS = (
    "claims", "numclaims", "number of claims", "claim count", "nclaims", "claimnb", "no of claims",
    "nb claims", "sinistres", "nombre de sinistres", "nb sinistres", "schäden", "schaeden",
    "anzahl schäden", "schadenzahl", "schadegevallen",
)  # fmt: skip
POLICIES = (
    "policies", "number of policies", "no of policies", "policyholders", "contracts", "polices",
    "nombre de polices", "contrats", "assurés", "effectif", "policen", "verträge", "polissen",
)  # fmt: skip
VEHICLES = ("vehicles", "véhicules")  # a tally of one-car policies, or the size of a fleet
TALLIES = ("frequency", "count", "freq", "fréquence", "nombre", "anzahl", "häufigkeit", "aantal")
SHARES = ("probability", "proportion")
VAGUE_TALLIES = ("number", "n", "weight", "weights")  # or a claim's number, or a car's weight
EXPOSURE = (
    "exposure", "exposition", "policy years", "durée", "jahreseinheiten", "versicherungsdauer",
    "années police",
)  # fmt: skip
AMOUNTS = (
    "amount", "loss", "claim amount", "cost", "severity", "montant", "coût", "betrag",
    "schadenhöhe", "schadenbetrag", "bedrag",
)  # fmt: skip
VALUES = ("value", "values")  # an amount only if nothing else is: it may be the sum insured
LOWER = ("lower", "from", "min", "de", "von", "van")
UPPER = ("upper", "to", "max", "à", "bis", "tot")
PERIODS = (
    "year", "accident year", "underwriting year", "calendar year", "loss year", "policy year",
    "uw year", "ay", "period", "année", "exercice", "année de survenance", "période", "jahr",
    "schadenjahr", "anfalljahr", "jaar", "schadejaar",
)  # fmt: skip
DATES = (  # of the loss, and not of its report or payment
    "date of loss", "loss date", "accident date", "date of accident", "occurrence date",
    "date of occurrence", "event date", "claim date", "dol", "date de survenance",
    "date du sinistre", "date sinistre", "schadendatum", "schadentag", "schadedatum", "date",
    "datum",
)  # fmt: skip
POLICY_NUMBERS = (
    "policy", "policy no", "policy number", "policy id", "idpol", "contract", "fleet", "police",
    "polis", "vertrag",
)  # fmt: skip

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

HEADINGS = (
    *CLAIMS, *POLICIES, *VEHICLES, *TALLIES, *EXPOSURE, *AMOUNTS, *VALUES, *LOWER, *UPPER,
    "paid", "incurred", "charge",
)  # fmt: skip
