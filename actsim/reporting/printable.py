"""Text that is safe to show."""

import unicodedata


def printable(text: object) -> str:
    """With any control characters spelt out, so that a name cannot steer a terminal."""
    return "".join(
        repr(c)[1:-1] if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in str(text)
    )
