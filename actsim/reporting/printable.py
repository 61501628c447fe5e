"""Text that is safe to show."""

from actsim.core.text import printable

__all__ = ["printable"]
