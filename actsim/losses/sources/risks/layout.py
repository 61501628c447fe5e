"""The columns of the law table `risks`, which has a row for each risk or band."""

RISK_COLUMNS = 4
SUM_INSURED, RISK_DEDUCTIBLE, LARGEST_CLAIM, CURVE = range(RISK_COLUMNS)
