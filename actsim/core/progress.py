"""How the engine tells how far it has got."""


class Progress:
    """A display of progress that shows nothing. Real displays override its methods."""

    def announce(self, text: str) -> None:
        """Say what is going on before the first pass."""

    def busy(self, text: str) -> None:
        """Show on a terminal that a step of unknown length is going on, until the next begins."""

    def begin(self, label: str, total: int, unit: str = "paths") -> None:
        """Start a pass over so many paths, or a step that counts in another unit."""

    def advance(self, done: int) -> None:
        """Count so many more of the total as done."""
