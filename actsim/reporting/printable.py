"""Text that is safe to show."""

import unicodedata

_CONTROLS = ("Cc", "Zl", "Zp")  # Unicode's control characters, and its line and paragraph breaks


def _spelt_out(character: str) -> str:
    if unicodedata.category(character) in _CONTROLS:
        return character.encode("unicode_escape").decode()
    return character


def printable(text: object) -> str:
    """With any control characters spelt out, so that a name cannot steer a terminal."""
    return "".join(map(_spelt_out, str(text)))
