"""Options from a TOML file, under the names and in the units of the command line."""

import math
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from rtoddball.cli.options import OPTIONS, TYPED_UNITS, Option, integer
from rtoddball.errors import InputError, listing, naming
from rtoddball.files.toml import read_toml
from rtoddball.roles import ROLES
from rtoddball.settings import Settings

FORMAT = 1

_NO_TABLES = (*ROLES, "stimulus", "response")
"""Under ``[target]``, a key would seem to apply to targets alone."""
_MARKER_METAVAR = "M"


def read_settings(path: Path | str) -> Settings:
    """Return a file's settings. Tables only arrange the keys; their own names mean nothing."""
    path = Path(path)
    content = read_toml(path)
    with naming(str(path)):
        fields = _fields(content)
        if "events" in fields:
            fields["events"] = str(path.parent / fields["events"])
        return Settings(**fields)


def _fields(content: Mapping[str, Any]) -> dict[str, Any]:
    version = content.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"format is {version!r}. Write format = {FORMAT}, or leave it out.")
    if version > FORMAT:
        raise InputError(
            f"it is in format {version}, and this version reads format {FORMAT}. Upgrade rtoddball."
        )
    fields: dict[str, Any] = {}
    for name, value in _entries({k: v for k, v in content.items() if k != "format"}):
        option = _option(name)
        if option.field in fields:
            raise InputError(f"{option.name} is set twice. Keep one.")
        if option.repeats:
            items = value if isinstance(value, list) else [value]
            fields[option.field] = [_checked(option, item) for item in items]
        else:
            fields[option.field] = option.to_field(_checked(option, value))
    return fields


def _entries(table: Mapping[str, Any], depth: int = 0) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict) and depth == 0 and name not in _NO_TABLES:
            yield from _entries(value, depth + 1)
        else:
            yield name, value


def _option(name: str) -> Option:
    field = name.strip().lower().lstrip("-").replace("-", "_").replace(" ", "_")
    if field in OPTIONS:
        return OPTIONS[field]
    if close := get_close_matches(field[:60], OPTIONS, n=1):
        remedy = f"Did you mean {OPTIONS[close[0]].name}?"
    else:
        remedy = f"The settings are {listing((option.name for option in OPTIONS.values()), 60)}."
    raise InputError(f"there is no setting {name[:60]!r}. {remedy}")


def _checked(option: Option, value: Any) -> Any:
    """Return a value of the option's type. TOML's true and false are not numbers here."""
    is_number = type(value) in (int, float) and abs(value) < 1e18 and math.isfinite(value)
    if option.type is float:
        if is_number:
            return float(value)
        unit = TYPED_UNITS.get(option.metavar)
        expected = f"a number{f' of {unit}' if unit else ''}, without quotes"
    elif option.type in (int, integer):
        if is_number and value == int(value):
            return int(value)
        expected = "a whole number, without quotes"
    else:
        if isinstance(value, str) and value.strip():
            return value
        if is_number and option.repeats and (option.metavar == _MARKER_METAVAR or value % 1 == 0):
            return str(value)
        expected = "a name in quotes" + (", or a list of names" if option.repeats else "")
    raise InputError(f"{option.name} is {repr(value)[:60]}; it must be {expected}.")
