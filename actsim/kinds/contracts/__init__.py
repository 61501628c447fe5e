"""The yearly loss of 1, 4, ... 900 like contracts (D'Hooghe, Franckx and Gennart, 1965)."""
