from pathlib import Path
from typing import Any


def resolve_files(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    return document
