"""How rmgraph's kernels are compiled and cached."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernels allocate nothing, so they run without numba's reference counting, which would triple their time.
OPTIONS = {"_nrt": False, "error_model": "numpy"}
_INNER = {**OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# All the source that the kernels are compiled from.
_SOURCES = ("compiling/*.py", "matching/compiled/*.py", "matching/state.py", "metrics/**/*.py")


def _fingerprint() -> str:
    package = Path(__file__).parents[1]
    files = sorted(file for pattern in _SOURCES for file in package.glob(pattern))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


_FINGERPRINT = _fingerprint()
_specialised: dict[object, Any] = {}


def share(*functions: Callable[..., Any]) -> None:
    """Let compiled code call these plain functions."""
    for function in functions:
        register_jitable(**OPTIONS, forceinline=True)(function)


def inline(function: Function) -> Function:
    """A small step, compiled into its callers."""
    return cast(Function, numba.njit(**_INNER, forceinline=True)(function))


def inner(function: Function) -> Function:
    """A function that only compiled code calls."""
    return cast(Function, numba.njit(**_INNER)(function))


def entry(function: Function) -> Function:
    """A function that Python calls. It compiles at its first call, and is cached on disk if possible."""
    # numba checks only the function's own file for changes, and names its cache after the function.
    function.__qualname__ += f"_{_FINGERPRINT}"
    compiled = numba.njit(**OPTIONS, nogil=True)(function)
    with suppress(RuntimeError):  # no folder for the cache can be written
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def specialised(function: Function, *arguments: Any) -> Function:
    """An entry function, compiled for the types of these arguments only.

    Calling it skips numba's look at the arguments' types, which takes longer than a search.
    """
    key = (function, _outline(arguments))
    if key not in _specialised:
        _specialised[key] = cast(Any, function).compile(tuple(map(numba.typeof, arguments)))
    return cast(Function, _specialised[key])


def _outline(value: Any) -> object:
    """All that decides a value's type in numba, found in a small part of the time that numba takes.

    A refresh of prices makes dozens of engines, and would spend half of its time on their types.
    """
    if isinstance(value, tuple):
        return type(value), *map(_outline, value)
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    return type(value)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that loads a kernel without preparing to compile one.

    numba's own first imports all that a compilation might need, which takes a third of a second.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Tells the user, once, why the first search takes so long."""

    given = False

    def on_start(self, compilation: Any) -> None:
        if not self.given and compilation.data["dispatcher"].py_func.__module__.startswith("rmgraph."):
            self.given = True
            logging.getLogger("rmgraph").warning(
                "Compiling the matching engine, which takes some seconds. It is cached if possible."
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
