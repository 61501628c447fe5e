"""The one detector of rows that are totals or statistics of a table's data."""
