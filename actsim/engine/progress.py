"""How the engine tells what it is doing. This one says nothing."""


class Progress:
    def begin(self, label: str, paths: int) -> None:
        """A pass over so many paths starts."""

    def advance(self, paths: int) -> None:
        """So many more are done."""
