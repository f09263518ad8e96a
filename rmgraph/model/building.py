"""Builds frozen answers quickly.

A frozen dataclass sets each of its fields through `object.__setattr__`. For a decision that takes three times
as long as plain assignments, and was a twentieth of a large job.
"""

from collections.abc import Callable
from dataclasses import field, fields, make_dataclass
from typing import Any, ParamSpec, TypeVar, cast

P = ParamSpec("P")
T = TypeVar("T")


def quick_constructor(kind: Callable[P, T]) -> Callable[P, T]:
    """For a frozen dataclass with slots. It fills in a twin that is not frozen, and changes that one's class.

    >>> from rmgraph import Receipt
    >>> quick_constructor(Receipt)("move", None, "cab-7", "moved")
    Receipt(event='move', request=None, server='cab-7', status='moved')
    """
    same_fields = [
        (each.name, each.type, field(default=each.default, kw_only=cast(bool, each.kw_only)))
        for each in fields(cast(Any, kind))
    ]

    def freeze(twin: Any) -> None:
        twin.__class__ = kind

    namespace = {"__post_init__": freeze}
    return make_dataclass("Twin", same_fields, namespace=namespace, repr=False, eq=False, slots=True)
