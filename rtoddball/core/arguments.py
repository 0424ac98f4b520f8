"""Checking the Python API's arguments before any work starts, and making them plain values."""

import math
import os
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from rtoddball.core.errors import InputError

PathLike = str | os.PathLike[str]

_T = TypeVar("_T")


class WrongType(InputError, TypeError):
    """An argument of the wrong kind."""

    @classmethod
    def of(cls, name: str, value: object, wanted: str) -> "WrongType":
        plain = value is None or isinstance(value, str | Real)
        given = repr(value)[:60] if plain else f"of the type {type(value).__name__}"
        return cls(f"{name} is {given}; it must be {wanted}.")


def instance(name: str, value: object, kind: type[_T], advice: str = "") -> _T:
    """Return ``value`` if it is of this ``kind``."""
    if not isinstance(value, kind):
        raise WrongType.of(name, value, f"of the type {kind.__name__}{advice}")
    return value


def path(name: str, value: object) -> Path:
    """Return a string or any path-like object as a ``Path``."""
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value):
        raise WrongType.of(name, value, "a path")
    return Path(os.fsdecode(value))


def text(name: str, value: object) -> str:
    """Return a string or a path as a plain string."""
    if not isinstance(value, str | os.PathLike):
        raise WrongType.of(name, value, "text")
    return str(os.fsdecode(value))


def label(name: str, value: object) -> str:
    """Return a name, which may be given as a number; None is an empty one."""
    return "" if value is None else str(value) if isinstance(value, Real) else text(name, value)


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, unit: str = ""
) -> float:
    """Return any finite real number from ``low`` to ``high``, NumPy's too, as a plain one."""
    plain = value.item() if getattr(value, "shape", None) == () else value
    if isinstance(plain, bool) or not isinstance(plain, Real):
        raise WrongType.of(name, plain, "a number")
    found: float = plain if isinstance(plain, int) and abs(plain) < 1e18 else _float(plain)
    if not (low <= found <= high and math.isfinite(found)):
        unit = f" {unit}".rstrip()
        raise InputError(f"{name} is {found:g}{unit}; it must be from {low:g} to {high:g}{unit}.")
    return found


def whole(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> int:
    """Return a whole number from ``low`` to ``high``, such as ``40.0`` or NumPy's, as an int."""
    if (found := number(name, value, low, high)) % 1:
        raise WrongType.of(name, found, "a whole number")
    return int(found)


def flag(name: str, value: Any) -> bool:
    """Return a truth value. Text is refused, since even ``"no"`` would count as true."""
    plain = value.item() if getattr(value, "shape", None) == () else value
    if not isinstance(plain, Real | None):
        raise WrongType.of(name, plain, "True or False")
    return bool(plain)


def check_flags(**flags: object) -> None:
    """Refuse any that is no truth value."""
    for name, value in flags.items():
        flag(name, value)


def several(name: str, value: object) -> list[Any]:
    """Return the items of a list or the like. A string is one item, and None is none."""
    if isinstance(value, str | None):
        return [] if value is None else [value]
    if not isinstance(value, Iterable) or getattr(value, "shape", None) == ():
        raise WrongType.of(name, value, "a list")
    return list(value)


def check_callbacks(**callbacks: object) -> None:
    """Refuse any that is neither None nor a function."""
    for name, callback in callbacks.items():
        if callback is not None and not callable(callback):
            raise WrongType.of(name, callback, "a function")


def _float(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf
