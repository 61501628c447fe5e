"""Output that a command can lose, as when it is piped into `head`, and still finish its work."""

import io
import sys
from typing import Any, TextIO


class _Forgiving(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def _as_utf8(stream: Any) -> TextIO:
    if not stream.isatty():
        raw = _Forgiving(stream.fileno(), "w", closefd=False)
        stream = io.TextIOWrapper(io.BufferedWriter(raw), line_buffering=stream.line_buffering)
    stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    return stream


def prepare_streams() -> None:
    sys.stdout = _as_utf8(sys.stdout)
    sys.stderr = _as_utf8(sys.stderr)
