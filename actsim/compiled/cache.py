"""Compiled kernels, kept between runs. A damaged, stale or unwritable cache costs a compilation.

Numba's own cache misses an edit to a function called from another file, and trusts its files. This
one is named for all the sources that a kernel can reach, and each entry is sealed. It builds on
classes that numba does not document, which is one reason for numba's upper bound in pyproject.toml.
"""

import ast
import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.runtime.nrt import rtsys

from actsim.compiled.folder import cache_folder
from actsim.version import PACKAGE, digest


def _file_of(module: str) -> Path | None:
    """The source of one of actsim's modules or packages."""
    top, *parts = module.split(".")
    if top != "actsim":
        return None
    place = PACKAGE.joinpath(*parts)
    for file in (place / "__init__.py", place.with_suffix(".py")):
        if file.is_file():
            return file
    return None


def _imported_modules(file: Path) -> Iterator[str]:
    package = ".".join(file.parent.relative_to(PACKAGE.parent).parts)
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                inner = f"{origin}.{alias.name}"
                yield inner if _file_of(inner) else origin


@cache
def _imported_files(file: Path) -> frozenset[Path]:
    return frozenset(filter(None, map(_file_of, _imported_modules(file))))


@cache
def _sources_digest(module: str) -> str:
    """The digest of a module's file and of all actsim files that it imports, at any depth."""
    found: set[Path] = set()
    own = _file_of(module)
    waiting = [own] if own else []
    while waiting:
        file = waiting.pop()
        if file not in found:
            found.add(file)
            waiting.extend(_imported_files(file))
    return digest(found)


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """Places the cache under NUMBA_CACHE_DIR or the user's cache, leaving numba's settings."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._sources = _sources_digest(function.__module__)
        self._folder = cache_folder() / f"{self._sources}-{numba.__version__}"

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._sources

    def get_disambiguator(self) -> str:
        return "kernel"


class _Entries(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Cache entries, sealed with the CPU too: machines with one home can race for a file."""

    _locator_classes = [_Locator]

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._sources = _sources_digest(function.__module__)

    def _seal(self, code: bytes, codegen: Any) -> bytes:
        made_for = repr((self._sources, codegen.magic_tuple()))
        return hashlib.sha256(code + made_for.encode()).digest()

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        code = serialize.dumps(super().reduce(compiled))
        return self._seal(code, compiled.codegen), code

    def rebuild(self, context: Any, entry: tuple[bytes, bytes]) -> Any:
        seal, code = entry
        if seal != self._seal(code, context.codegen()):
            raise ValueError("the entry is damaged, or was made for other sources or another CPU")
        return super().rebuild(context, pickle.loads(code))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Entries

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load a kernel, sparing the third of a second in which numba loads all it can compile."""
        try:
            rtsys.initialize(context)
            compiled = self._load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError, AttributeError):
                self.flush()
            return None
        arguments = tuple(getattr(signature, "args", signature))
        if compiled and compiled.signature.args == arguments:
            return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # The disk may be full or read-only, or hold a damaged index that could not be replaced.
        with suppress(Exception):
            super().save_overload(signature, compiled)


def keep_between_runs(dispatcher: Any) -> None:
    """Give a numba function this cache, if it is one of actsim's own."""
    if _file_of(dispatcher.py_func.__module__):
        with suppress(RuntimeError):  # There is no home folder.
            dispatcher._cache = _Cache(dispatcher.py_func)
