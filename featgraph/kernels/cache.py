"""Keeping compiled kernels on disk between runs.

numba's own cache looks only at the file that defines a kernel, so it goes on serving the old code
after a helper or an update rule has changed. Here a compiled kernel's file is named after all that
went into it. There is no index, so processes that compile side by side cannot mix up their files.
"""

import contextlib
import functools
import hashlib
import inspect
import logging
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

SUFFIX = ".kernel"


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.blake2b(b"\0".join(parts), digest_size=8).hexdigest()


def _sources() -> str:
    return _digest(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


# Taken on import, so that it describes the code in memory even if the files are replaced later.
SOURCES = _sources()


def _as_loaded(value: Any, seen: frozenset[Any] = frozenset()) -> Any:
    """A function's code in memory, with the constants and functions of its module that it uses."""
    value = getattr(value, "py_func", value)
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [_as_loaded(one) for one in value.co_consts]
    if not isinstance(value, FunctionType):
        return repr(value)
    names = () if value in seen else value.__code__.co_names
    used = [_as_loaded(value.__globals__.get(name), seen | {value}) for name in names]
    return _as_loaded(value.__code__), used


def _class_digest(class_: type) -> str:
    """An update rule is compiled in from its own module, whose file may be newer than it."""
    own = (v for v in vars(class_).values() if getattr(v, "__module__", "") == class_.__module__)
    loaded = repr([_as_loaded(value) for value in own if isinstance(value, FunctionType)])
    file = Path(inspect.getfile(class_))
    return _digest([loaded.encode(), file.read_bytes() if file.exists() else b""])


class _Files:
    """The compiled forms of one kernel, a file for each. It stands in for numba's index."""

    def __init__(self, folder: Path, kernel: str) -> None:
        self._folder, self._prefix = folder, f"{SOURCES}-{kernel}-"

    def _path(self, key: str) -> Path:
        return self._folder / f"{self._prefix}{key}{SUFFIX}"

    @property
    def is_empty(self) -> bool:
        return not any(self._folder.glob(f"{self._prefix}*{SUFFIX}"))

    def load(self, key: str) -> Any:
        try:
            return pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: str, compiled: Any) -> None:
        partial = self._path(f"{key}-{uuid.uuid4().hex[:8]}")
        try:
            partial.write_bytes(dumps(compiled))
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)
        for path in self._folder.glob(f"*{SUFFIX}"):
            if not path.name.startswith(SOURCES):
                path.unlink(missing_ok=True)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._cache_file = _Files(Path(self.cache_path), name)

    def _index_key(self, signature: Any, codegen: Any) -> str:
        classes = [kind.instance_class for kind in signature if hasattr(kind, "instance_class")]
        machine = (numba.__version__, sys.implementation.cache_tag, codegen.magic_tuple())
        return _digest([repr((signature, machine, [*map(_class_digest, classes)])).encode()])

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # numba would first import all that it needs for compiling, which takes a second.
        return self._load_overload(signature, target_context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # A full disk costs the next run some seconds, and is no reason to stop this one.
        with contextlib.suppress(OSError):
            # After an upgrade under a running program, old and new modules may be mixed.
            if _sources() == SOURCES:
                super().save_overload(signature, compiled)


def cache_for(function: Callable[..., Any]) -> Any:
    """A cache in the first of numba's folders that can be written to, or else none."""
    try:
        return _Cache(function)
    except RuntimeError:
        _note_no_folder()
        return NullCache()


def is_uncached(kernel: Any) -> bool:
    """Whether no form of a kernel has been compiled, though one would be kept."""
    cache = kernel._cache
    return isinstance(cache, _Cache) and not kernel.signatures and cache._cache_file.is_empty


@functools.cache
def _note_no_folder() -> None:
    logging.getLogger("featgraph").info(
        "No folder for compiled code is writable, so every run compiles anew. "
        "Set NUMBA_CACHE_DIR to one that is."
    )


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._is_first = threading.Lock()

    def on_start(self, _event: Any) -> None:
        if self._is_first.acquire(blocking=False):
            logging.getLogger("featgraph").info(
                "Compiling the kernels that this needs for this machine. "
                "They are kept, so later runs are quicker."
            )

    def on_end(self, _event: Any) -> None:
        """Nothing is said."""


def announcing() -> contextlib.AbstractContextManager[None]:
    """Say so, once, if a kernel has to be compiled while the block runs."""
    return event.install_listener("numba:compile", _FirstCompilation())  # type: ignore[no-any-return]
