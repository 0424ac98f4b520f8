"""Which marker means which kind of stimulus."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from html import unescape
from unicodedata import normalize

from rtoddball.core import arguments
from rtoddball.core.errors import InputError, listing
from rtoddball.core.limits import MAX_MARKER_LENGTH
from rtoddball.core.notices import Notice, Severity
from rtoddball.core.text import typed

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
_RDA = re.compile(r"mk\d+=(.+)", re.DOTALL)
_PRESENTATION = re.compile(
    r"<pevent\b.*?<etype>([^<]*)</etype>.*?<ecode>([^<]*)</ecode>", re.DOTALL
)
_OPENVIBE = re.compile(r"\d{3,}(:\d{3,})+")
_ONE_CHANNEL = "If one channel of the stream holds the code, name it, as in --marker-channel 1."
_PRESS = re.compile(r"(response|button|keypress)s?", re.IGNORECASE)


def marker_text(value: object) -> str:
    """Spell a marker one way, whether it came as ``2``, ``2.0``, ``" 2 "`` or in a wrapping."""
    text = normalize("NFC", str(value)).strip(" \t\r\n\0")
    if numbered := _RDA.fullmatch(text):  # BrainVision's RDA counts its markers: mk17=S  2
        text = numbered[1].strip()
    elif event := _PRESENTATION.match(text[:MAX_MARKER_LENGTH]):
        kind, code = (unescape(part).strip() for part in event.groups())
        # Its buttons are numbered like its stimuli, so a press's number is no tag of its own.
        text = f"{kind}{' ' if _PRESS.fullmatch(kind) else '/'}{code}".strip("/ ") or text
    whole = _WHOLE_NUMBER.fullmatch(text)
    return str(int(whole[1])) if whole else text


def with_pattern(text: str, pattern: str | None) -> str:
    """Return what a pattern's groups match in a marker, as tags; where it is not found, all."""
    found = re.search(pattern, text[:MAX_MARKER_LENGTH]) if pattern else None
    if found is None or text.startswith(ANNOUNCEMENTS):
        return text
    return "/".join(marker_text(part) for part in found.groups() or [found[0]] if part) or text


@lru_cache(maxsize=4096)
def _tags(text: str) -> frozenset[str]:
    tags = [" ".join(marker_text(tag).split()) for tag in text.split("/")]
    # OpenViBE joins the codes of one moment with colons.
    return frozenset(
        c for tag in tags for c in (tag.split(":") if _OPENVIBE.fullmatch(tag) else [tag])
    )


def matches(name: str, marker: str) -> bool:
    """Tell whether ``name`` selects ``marker``. As in MNE, ``target`` selects ``target/row3``."""
    if marker.startswith(ANNOUNCEMENTS) and not name.startswith(ANNOUNCEMENTS):
        return False  # `instruction/cat` announces the cat; it is not one
    return _tags(name) <= _tags(marker)


def marker_listing(markers: Iterable[str]) -> str:
    """List markers for a message. Given counts, stimuli are not crowded out by a program's log."""
    counts = Counter(markers)
    ranked = sorted(counts, key=lambda marker: (-counts[marker], marker))
    return listing([*sorted(ranked[:40]), *ranked[40:]], 40)


def check_occur(names: Iterable[str], markers: Collection[str], source: str, option: str) -> None:
    """Refuse a name that selects none of the markers, listing those that there are."""
    for name in names:
        if not any(matches(name, marker) for marker in markers):
            raise InputError(
                f"{source}: the {option} marker {name!r} does not occur. The markers that do: "
                f"{marker_listing(markers)}. Pass one of them to --{option}."
            )


def too_few_roles(source: str, markers: Collection[str]) -> InputError:
    """Return the error for a recording that has nothing to compare."""
    return InputError(
        f"{source}: name the markers of at least two of --target, --distractor and --standard. "
        f"The markers are {marker_listing(markers)}."
    )


@dataclass(frozen=True)
class Roles:
    """The marker names of each role. As in MNE, the name ``a`` also selects the marker ``a/b``.

    Args:
        target: Names of the stimulus to be counted.
        distractor: Names of the rare stimulus to be ignored.
        standard: Names of the frequent stimulus.
    """

    target: tuple[str, ...] = ()
    distractor: tuple[str, ...] = ()
    standard: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for role in ROLES:
            names = arguments.several(role, getattr(self, role))
            object.__setattr__(self, role, tuple(arguments.label(role, name) for name in names))

    @classmethod
    def named_in(cls, markers: Iterable[str]) -> "Roles":
        """Return the roles that markers such as ``target/cat`` give themselves.

        Args:
            markers: The texts of a recording's markers.
        """
        return cls(**{role: (role,) for role in ROLES}).occurring_in(markers)

    def occurring_in(self, markers: Iterable[str]) -> "Roles":
        """Return these roles without the names that select none of the markers.

        Args:
            markers: The texts of a recording's markers.
        """
        seen = set(markers)
        return Roles(
            *(
                tuple(name for name in getattr(self, role) if any(matches(name, m) for m in seen))
                for role in ROLES
            )
        )

    @property
    def present(self) -> tuple[str, ...]:
        """The roles that have a marker."""
        return tuple(role for role in ROLES if getattr(self, role))

    @property
    def pairs(self) -> tuple[str, ...]:
        """The contrasts that these roles allow, the one behind ``score`` first."""
        return tuple(pair for pair, both in PAIRS.items() if set(both) <= set(self.present))

    def of(self, marker: str) -> str | None:
        """Return a marker's role. The name with most tags wins; a tie gives no role.

        Args:
            marker: Its text.
        """
        claims = self._claims(marker)
        return claims[0] if len(claims) == 1 else None

    def check(self, markers: Iterable[str], source: str) -> None:
        """Refuse names that select nothing or more than stimuli, and markers with two roles.

        Args:
            markers: The texts of a recording's markers, or their counts.
            source: What the message calls the recording.
        """
        seen = Counter(markers)
        for role in self.present:
            check_occur(getattr(self, role), seen, source, role)
        for notice in mixed_kinds(self, seen):
            if notice.grave:
                raise InputError(f"{source}: {notice[0].lower()}{notice[1:]}")

    def _claims(self, marker: str) -> list[str]:
        found = [
            (len(_tags(name)), role)
            for role in ROLES
            for name in getattr(self, role)
            if matches(name, marker)
        ]
        most = max((n_tags for n_tags, _ in found), default=0)
        return list(dict.fromkeys(role for n_tags, role in found if n_tags == most))


def mixed_kinds(roles: Roles, markers: Collection[str]) -> Iterator[Notice]:
    """Say which markers have two roles, and which names select two kinds of marker."""
    for marker in sorted(markers):
        if len(claims := roles._claims(marker)) > 1:
            remedy = "Give each role names that select only its own markers."
            text = f"The marker {marker!r} is both {' and '.join(claims)}. "
            yield Notice(
                "two-roles", "voids-finding", text + (_ONE_CHANNEL if _numbers(marker) else remedy)
            )
            break
    for role in roles.present:
        for name in getattr(roles, role):
            selected = sorted(m for m in markers if matches(name, m) and roles.of(m) == role)
            if notice := _two_kinds(name, role, selected):
                yield notice


def _two_kinds(name: str, role: str, selected: list[str]) -> Notice | None:
    def notice(severity: Severity, first: str, second: str, remedy: str) -> Notice:
        text = f"The {role} name {name!r} selects both {first!r} and {second!r}. {remedy}"
        return Notice("two-kinds", severity, text)

    def in_full(marker: str) -> str:
        return f"Name the one that is meant in full, as in --{role} {typed(marker)}."

    presses = {m: tag for m in selected for tag in _tags(m) if _PRESS.fullmatch(tag)}
    if presses and (stimulus := next((m for m in selected if m not in presses), None)):
        press, tag = next(iter(presses.items()))
        hidden = f"Keep the button presses out with --marker-pattern {typed(f'({tag})')}."
        remedy = hidden if matches(stimulus, press) else in_full(stimulus)
        return notice("voids-finding", stimulus, press, remedy)
    if not name.isdecimal():  # a word is meant to gather markers, as `left` does in MNE
        return None
    places = {_numbers(m).index(name): m for m in selected if name in _numbers(m)}
    if len(places) > 1:
        first, second, *_ = places.values()
        return notice("voids-finding", first, second, _ONE_CHANNEL)
    kinds = {kind: m for m in selected if (kind := m.partition("/")[0]).isalpha() and "/" in m}
    if len(kinds) > 1:
        first, second, *_ = kinds.values()
        return notice("warning", first, second, in_full(first))
    return None


def _numbers(marker: str) -> list[str]:
    """Return the channels that are not at rest, if a marker is several channels of numbers."""
    tags = marker.split("/")
    numbers = len(tags) > 1 and all(map(_WHOLE_NUMBER.fullmatch, tags))
    return [tag for tag in tags if tag != "0"] if numbers else []


def swapped_roles(counts: Mapping[str, Mapping[str, int]]) -> Notice | None:
    """Warn if the targets are clearly the frequent stimulus. ``counts`` is by role and status."""
    n_targets, n_standards = (sum(counts.get(role, {}).values()) for role in ("target", "standard"))
    if n_targets <= 2 * n_standards + 10 or not n_standards:
        return None
    return Notice(
        "roles-swapped",
        "warning",
        "Targets far outnumber standards, yet the target should be the rare stimulus. "
        "Check that --target and --standard are not swapped.",
    )
