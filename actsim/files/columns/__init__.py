"""How a column is declared, found and read, and what passing one over would cost."""
