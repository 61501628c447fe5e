"""The storage that a name stands for."""

import os
import re
from collections.abc import Mapping

from actsim.engine.store.folder import Folder
from actsim.engine.store.remote import Remote
from actsim.engine.store.storage import Storage
from actsim.errors import InputError

_FILE_PROTOCOL = re.compile(r"^(file|local)://(/(?=[A-Za-z]:/))?")  # file:///C:/a is C:/a


def storage_at(
    store: str | os.PathLike[str], options: Mapping[str, object] | None = None
) -> Storage:
    """A folder, or a URL that fsspec opens with `options`. Nothing is read or written yet."""
    name = _FILE_PROTOCOL.sub("", os.fspath(store))
    if not name.strip():
        raise InputError("store: the name is empty; give a folder or a URL")
    if "://" in name:
        return Remote(name, options or {})
    return Folder(name)
