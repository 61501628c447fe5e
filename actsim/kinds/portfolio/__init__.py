"""A book of several classes under a reinsurance programme. A path is one year of the whole book."""
