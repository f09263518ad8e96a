"""Lets a function that takes `**keywords` show them by name, to `help()` and to the command line."""

import inspect
from collections.abc import Callable, Iterable
from inspect import Parameter
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def keyword(name: str, annotation: Any, default: Any = None) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def with_keywords(keywords: Iterable[Parameter], before: str | None = None) -> Callable[[Function], Function]:
    """A decorator that lists these parameters in place of `**keywords`: at the end, or `before` another."""
    added = list(keywords)

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [item for item in signature.parameters.values() if item.kind is not Parameter.VAR_KEYWORD]
        position = len(own) if before is None else [item.name for item in own].index(before)
        later = [item.replace(kind=Parameter.KEYWORD_ONLY) for item in own[position:]]
        vars(function)["__signature__"] = signature.replace(parameters=[*own[:position], *added, *later])
        function.__annotations__ |= {item.name: item.annotation for item in added}
        return function

    return decorate
