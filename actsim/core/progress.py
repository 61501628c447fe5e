"""How the engine tells how far it has got."""


class Progress:
    """Says nothing. A display overrides both methods."""

    def begin(self, label: str, paths: int) -> None:
        """A pass over so many paths starts."""

    def advance(self, paths: int) -> None:
        """So many more are done."""
