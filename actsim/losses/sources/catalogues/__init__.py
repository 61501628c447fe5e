"""`events` and `years`: event loss tables (ELT) and year loss tables (YLT) of a catalogue."""
