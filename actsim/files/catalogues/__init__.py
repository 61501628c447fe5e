"""Event loss tables (ELT) and year loss tables (YLT) of catastrophe models."""
