"""How the engine tells how far it has got."""


class Progress:
    """Says nothing. A display overrides its methods."""

    def announce(self, text: str) -> None:
        """What is going on before the first pass."""

    def begin(self, label: str, paths: int) -> None:
        """A pass over so many paths starts."""

    def advance(self, paths: int) -> None:
        """So many more are done."""
