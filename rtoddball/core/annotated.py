"""Checking arguments against their annotations, where no message needs advice of its own."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from rtoddball.core import arguments
from rtoddball.core.arguments import WrongType

_P = ParamSpec("_P")
_R = TypeVar("_R")

_SEEDS = (int, NoneType, np.random.Generator, np.random.RandomState, np.random.SeedSequence)
_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def checked(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Have a function refuse arguments of the wrong kind, and get the others as plain values."""

    @wraps(function)
    def call(*positional: _P.args, **named: _P.kwargs) -> _R:
        bound, hints = inspect.signature(function).bind(*positional, **named), _hints(function)
        for name, value in bound.arguments.items():
            if not (name == "seed" and isinstance(value, _SEEDS)):
                bound.arguments[name] = plain(name, value, hints[name])
        return function(*bound.args, **bound.kwargs)

    return call


def check_fields(record: object) -> None:
    """Do the same for a dataclass, in its ``__post_init__``."""
    for name, hint in _hints(type(record)).items():
        object.__setattr__(record, name, plain(name, getattr(record, name), hint))


def plain(name: str, value: Any, hint: Any) -> Any:
    """Return ``value`` as the annotation has it, or raise ``WrongType``."""
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        if value is None and NoneType in parts:
            return None
        for part in parts:
            with suppress(WrongType):
                return plain(name, value, part)
        return plain(name, value, parts[0])
    if kind is Literal:
        if not isinstance(value, str) or value not in parts:
            raise WrongType.of(name, value, " or ".join(parts))
        return value
    if kind in _SIMPLE:
        return _SIMPLE[kind](name, value)
    if parts and issubclass(kind, Iterable) and not issubclass(kind, Mapping):
        return _several(name, value, parts if kind is tuple else (parts[0], ...))
    return arguments.instance(name, value, kind)


def _several(name: str, value: Any, hints: tuple[Any, ...]) -> tuple[Any, ...]:
    items = [value] if isinstance(value, str | os.PathLike) else arguments.several(name, value)
    if hints[-1] is ...:
        hints = hints[:1] * len(items)
    elif len(items) != len(hints):
        raise WrongType.of(name, value, f"{len(hints)} values")
    return tuple(plain(name, item, hint) for item, hint in zip(items, hints, strict=True))


def _real(name: str, value: Any) -> float:
    """NaN and infinity have their uses, as for a response that never came."""
    is_odd = isinstance(value, float | np.floating) and not np.isfinite(value)
    return float(value) if is_odd else arguments.number(name, value)


def _array(name: str, value: Any) -> Any:
    with suppress(TypeError, ValueError):
        if np.asarray(value, float).ndim:
            return value
    raise WrongType.of(name, value, "an array of numbers")


_SIMPLE: dict[object, Callable[[str, Any], object]] = {
    bool: arguments.flag,
    int: arguments.whole,
    float: _real,
    str: arguments.text,
    Path: arguments.path,
    np.ndarray: _array,
}
