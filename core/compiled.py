"""How functions are compiled with numba, and how the machine code is kept between runs.

numba's own disk cache misses a change to a callee in another file, and its index can pair a
signature with the wrong code when two processes write at once. Here a folder is named by the
hash of the sources, and each compiled signature is one file that is renamed into place.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Without the GIL, so that a worker's lease thread keeps running. Division by zero gives
# inf or NaN, as in NumPy.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# A module's last name and what is taken from it. Parsing the sources would slow every start.
_IMPORT = re.compile(r"^ *from [\w.]*?(\w* import (?:\([^)]*\)|.*))", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function on its first call, and cache the machine code on disk.

    A kernel may use compiled functions and constants of its own folder: a change anywhere else
    does not renew the cache. It must not hash text, which needs the compiler to be loaded.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _DiskCache(function)
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """Compile a function that only other compiled functions call.

    It has no Python entry point and no cache of its own, which shortens compilation.
    """
    dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        # numba would compile a copy for each constant that a caller passes.
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, keywords: resolve(
            tuple(numba.types.unliteral(arg) for arg in args), keywords
        )
    return cast(Function, dispatcher)


def _cache_roots() -> list[Path]:
    """Where machine code may be kept, best first. Never a folder that other users share."""
    roots = [Path(chosen)] if (chosen := os.environ.get("NUMBA_CACHE_DIR")) else []
    with contextlib.suppress(RuntimeError):  # a user without a home folder
        roots.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"))
    return [root / "ratecast" for root in roots]


def _with_neighbours(source: Path) -> set[Path]:
    """The file, and those of its folder that it imports, directly or not."""
    found, waiting = {source}, [source]
    while waiting:
        for imported in _IMPORT.findall(waiting.pop().read_text("utf-8")):
            files = {source.with_name(f"{name}.py") for name in re.findall(r"\w+", imported)}
            waiting += [path for path in files - found if path.is_file()]
            found.update(waiting)
    return found


@functools.cache
def _folder_name(source: Path) -> str:
    """A name that changes with the sources' text, and not with their place or their age."""
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__} {sys.version}".encode())
    for path in [Path(__file__), *sorted(_with_neighbours(source))]:
        digest.update(path.read_bytes())
    return f"{source.stem}-{digest.hexdigest()[:20]}"


def _can_write(folder: Path) -> bool:
    """Whether the folder exists, or could be made, and takes new files."""
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK)


class _DiskCache:
    """What a numba dispatcher asks of its cache. With no writable folder it keeps nothing."""

    def __init__(self, function: Callable[..., Any]) -> None:
        source = Path(function.__code__.co_filename)
        self._name = f"{function.__module__}.{function.__name__}"
        # What a closure captures is compiled in, but is no part of the sources.
        cacheable = source.is_file() and not function.__closure__
        roots = _cache_roots() if cacheable else []
        self._folders = [root / _folder_name(source) for root in roots]
        self.cache_path = str(self._folders[0]) if self._folders else None

    def _file_name(self, signature: Any, codegen: Any) -> str:
        key = repr((signature, codegen.magic_tuple(), numba.config.BOUNDSCHECK))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Machine code needs only the runtime. `context.refresh()` would import the whole compiler.
        rtsys.initialize(context)
        for folder in self._folders:
            path = folder / self._file_name(signature, context.codegen())
            try:
                payload = pickle.loads(path.read_bytes())
            except (OSError, EOFError, pickle.UnpicklingError):
                if _can_write(folder):
                    break
                continue
            return compiler.CompileResult._rebuild(context, *payload)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that only this process has
            return
        payload = serialize.dumps(compiled._reduce())
        for folder in filter(_can_write, self._folders):
            draft = folder / f"{uuid.uuid4().hex}.tmp"
            try:
                draft.write_bytes(payload)
                draft.replace(folder / self._file_name(signature, compiled.codegen))
            except OSError:
                with contextlib.suppress(OSError):
                    draft.unlink()
            else:
                return
