"""The errors that rmgraph raises. Each message names the cause and, where there is one, the way out."""

from collections.abc import Iterator
from contextlib import contextmanager


class RmgraphError(Exception):
    """The root of every error that rmgraph raises."""


class InputError(RmgraphError, ValueError):
    """The input or the usage is wrong, and nothing was written for it."""


class UnreadableError(InputError):
    """A JSON value is no event."""


class ConflictError(InputError):
    """An id that is already stored came again with other content."""


class NotFoundError(InputError):
    """No pool, request or server has this name."""


class ForbiddenError(InputError):
    """A narrow token does not allow this."""


class VoidTokenError(InputError):
    """A narrow token is forged, or no longer holds."""


class StoreError(RmgraphError):
    """The store could not be reached, read or written."""


def failed_extra(extra: str, error: ImportError) -> str:
    """The end of a sentence about an extra that could not be imported, with Python's own reason."""
    reason = " ".join(str(error).split())
    if isinstance(error, ModuleNotFoundError):
        return f'the extra `{extra}` ({reason}). In the clone, run: pip install ".[{extra}]"'
    # Installing it again would not help, as when its wheel needs a library that the system lacks.
    return f"the extra `{extra}`, which is installed but does not load. ImportError: {reason}"


@contextmanager
def importing_extra(extra: str, needed_by: str) -> Iterator[None]:
    """Turn a failed import in this block into an `InputError` that says what needs the extra."""
    try:
        yield
    except ImportError as error:
        raise InputError(f"{needed_by} needs {failed_extra(extra, error)}") from error
