"""The errors that rmgraph raises. Each message names the cause and, where there is one, the way out."""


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


class StoreError(RmgraphError):
    """The store could not be reached, read or written."""
