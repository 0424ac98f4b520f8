"""Which marker means which kind of stimulus."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from unicodedata import normalize

from rtoddball.errors import InputError, listing

ROLES = ("target", "distractor", "standard")
PAIRS = {
    "target-standard": ("target", "standard"),
    "target-distractor": ("target", "distractor"),
    "distractor-standard": ("distractor", "standard"),
}
"""Each contrast and its two roles. The first that applies gives a trial's ``score``."""
FOLLOWS_INSTRUCTION = "follows-instruction"

ANNOUNCEMENTS = ("protocol/", "instruction/", "example/", "cue/")
_WHOLE_NUMBER = re.compile(r"([+-]?\d{1,18})(\.0*)?")


def marker_text(value: object) -> str:
    """Spell a marker one way, whether it came as ``2``, ``2.0`` or ``" 2 "``."""
    text = normalize("NFC", str(value)).strip(" \t\r\n\0")
    whole = _WHOLE_NUMBER.fullmatch(text)
    return str(int(whole[1])) if whole else text


@lru_cache(maxsize=4096)
def _tags(text: str) -> frozenset[str]:
    return frozenset(" ".join(marker_text(tag).split()) for tag in text.split("/"))


def matches(name: str, marker: str) -> bool:
    """Tell whether ``name`` selects ``marker``. As in MNE, ``target`` selects ``target/row3``."""
    if marker.startswith(ANNOUNCEMENTS) and not name.startswith(ANNOUNCEMENTS):
        return False  # `instruction/cat` announces the cat; it is not one
    return _tags(name) <= _tags(marker)


@dataclass(frozen=True)
class Roles:
    """The marker names of each role."""

    target: tuple[str, ...] = ()
    distractor: tuple[str, ...] = ()
    standard: tuple[str, ...] = ()

    @classmethod
    def named_in(cls, markers: Iterable[str]) -> "Roles":
        """Return the roles that markers such as ``target/cat`` give themselves."""
        seen = set(markers)
        return cls(**{role: (role,) for role in ROLES if any(matches(role, m) for m in seen)})

    @property
    def present(self) -> tuple[str, ...]:
        """The roles that have a marker."""
        return tuple(role for role in ROLES if getattr(self, role))

    @property
    def pairs(self) -> tuple[str, ...]:
        """The contrasts that these roles allow, the one behind ``score`` first."""
        return tuple(pair for pair, both in PAIRS.items() if set(both) <= set(self.present))

    def of(self, marker: str) -> str | None:
        """Return a marker's role. The name with most tags wins; a tie gives no role."""
        claims = self._claims(marker)
        return claims[0] if len(claims) == 1 else None

    def check(self, markers: Iterable[str], source: str) -> None:
        """Refuse names that select nothing in ``source``, and markers with two roles."""
        seen = sorted(set(markers))
        for role in self.present:
            for name in getattr(self, role):
                if not any(matches(name, marker) for marker in seen):
                    raise InputError(
                        f"{source}: the {role} marker {name!r} does not occur. "
                        f"The markers that do: {listing(seen, 40)}. Pass one of them to --{role}."
                    )
        for marker in seen:
            if len(claims := self._claims(marker)) > 1:
                raise InputError(
                    f"{source}: the marker {marker!r} is both {' and '.join(claims)}. "
                    "Give each role names that select only its own markers."
                )

    def _claims(self, marker: str) -> list[str]:
        found = [
            (len(_tags(name)), role)
            for role in ROLES
            for name in getattr(self, role)
            if matches(name, marker)
        ]
        most = max((n_tags for n_tags, _ in found), default=0)
        return list(dict.fromkeys(role for n_tags, role in found if n_tags == most))
