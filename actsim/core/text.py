"""Users' text, written so that it stays text in a terminal, a page or a file."""

import re

# Control characters; line and paragraph breaks; marks that reverse the text after them; and codes
# that UTF-8 or XML cannot hold.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object, *, keep: str = "") -> str:
    """The text with its control characters spelt out, as `\\x1b`, but for those in `keep`."""

    def spelt_out(found: re.Match[str]) -> str:
        return found[0] if found[0] in keep else found[0].encode("unicode_escape").decode()

    return _UNSAFE.sub(spelt_out, str(text))


def escaped(document: str) -> str:
    """JSON or TOML that reads back the same, with the control characters of its strings escaped."""

    def as_code(found: re.Match[str]) -> str:
        return found[0] if found[0] in "\t\n" else f"\\u{ord(found[0]):04x}"

    return _UNSAFE.sub(as_code, document)
