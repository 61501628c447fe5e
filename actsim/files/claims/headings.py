"""The usual headings of claims files, in English, French, German and Dutch."""

CLAIMS = (
    "claims", "numclaims", "number of claims", "claim count", "nclaims", "claimnb", "no of claims", "nb claims",
    "sinistres", "nombre de sinistres", "nb sinistres", "schäden", "schaeden", "anzahl schäden", "schadenzahl",
    "schadegevallen",
)  # fmt: skip
POLICIES = (
    "policies", "number of policies", "no of policies", "policyholders", "contracts", "polices", "nombre de polices",
    "contrats", "assurés", "effectif", "policen", "verträge", "polissen",
)  # fmt: skip
VEHICLES = ("vehicles", "véhicules")  # a tally of one-car policies, or the size of a fleet
TALLIES = ("frequency", "count", "freq", "fréquence", "nombre", "anzahl", "häufigkeit", "aantal")
VAGUE_TALLIES = ("number", "n", "weight", "weights", "probability", "proportion")
EXPOSURE = (
    "exposure",
    "exposition",
    "policy years",
    "durée",
    "jahreseinheiten",
    "versicherungsdauer",
    "années police",
)
AMOUNTS = (
    "amount", "loss", "claim amount", "cost", "severity", "montant", "coût", "betrag", "schadenhöhe", "schadenbetrag",
    "bedrag",
)  # fmt: skip
VALUES = ("value", "values")  # an amount only if nothing else is: it may be the sum insured
LOWER, UPPER = (
    ("lower", "from", "min", "de", "von", "van"),
    ("upper", "to", "max", "à", "bis", "tot"),
)
PERIODS = (
    "year", "accident year", "underwriting year", "calendar year", "loss year", "policy year", "uw year", "ay",
    "period", "année", "exercice", "année de survenance", "période", "jahr", "schadenjahr", "anfalljahr", "jaar",
    "schadejaar",
)  # fmt: skip
POLICY_NUMBERS = (
    "policy", "policy no", "policy number", "policy id", "idpol", "contract", "fleet", "police", "polis", "vertrag",
)  # fmt: skip

# Single words, without accents, that say what kind of amount a longer heading is.
INCURRED = {"incurred", "charge", "aufwand", "schadenaufwand", "schadelast"}
PAID = {
    "paid",
    "payment",
    "payments",
    "paye",
    "regle",
    "reglements",
    "bezahlt",
    "zahlung",
    "zahlungen",
    "betaald",
}
RESERVES = {"reserve", "reserves", "outstanding", "os", "provision", "psap", "ruckstellung", "ibnr"}
OF_A_CLAIM = {
    "amount", "amounts", "amt", "loss", "losses", "claim", "claimcst", "cost", "costs", "severity", "gross", "montant",
    "cout", "betrag", "schaden", "schadenhohe", "schadenbetrag", "bedrag", "schadebedrag",
}  # fmt: skip
GROSS, NET = {"gross", "brut", "brutto", "bruto", "fgu", "total"}, {"net", "netto", "retained"}
NOT_A_CLAIM = {
    "insured", "sum", "premium", "deductible", "excess", "retention", "limit", "ratio", "rate", "share", "ceded",
    "recovery", "recoveries", "recovered", "expense", "expenses", "legal", "fee", "fees", "date", "year", "month",
    "age", "count", "free", "type", "status", "cause", "average", "mean", "prime", "franchise", "assure", "pramie",
    "datum", "jahr", "annee", "selbstbehalt",
}  # fmt: skip

HEADINGS = (
    *CLAIMS, *POLICIES, *VEHICLES, *TALLIES, *EXPOSURE, *AMOUNTS, *VALUES, *LOWER, *UPPER, "paid", "incurred", "charge",
)  # fmt: skip
