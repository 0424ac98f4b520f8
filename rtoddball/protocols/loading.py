"""Reading a protocol from its TOML file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from unicodedata import normalize

from rtoddball.errors import InputError, listing
from rtoddball.protocols.keys import Table
from rtoddball.protocols.protocol import Block, Protocol
from rtoddball.protocols.sounds import Clip, Sound, Tone
from rtoddball.roles import ROLES, marker_text

FORMAT = 1
SHIPPED = ("two-tone", "three-stimulus", "role-swap")
MAX_TRIALS = 100_000

_COUNTS = {role: f"{role}s" for role in ROLES}
_TOP_KEYS = ("format", "name", "description", "rounds", "order", "stimuli", "every_block", "blocks")
_TONE_KEYS = ("tone_hz", "duration_ms", "ramp_ms")
_BLOCK_KEYS = (
    *ROLES,
    *_COUNTS.values(),
    *("standards_before", "interval_ms", "say", "speech", "pause_ms", "examples"),
)
_NAME = re.compile(r"[^\s/]+( [^\s/]+)*")


def load_protocol(name_or_path: str | os.PathLike[str]) -> Protocol:
    """Read a shipped protocol by its name, or any other from its TOML file."""
    from rtoddball.files.toml import read_toml

    path = Path(name_or_path)
    if name_or_path in SHIPPED:
        path = Path(__file__).with_name(f"{name_or_path}.toml")
    elif not path.is_file():
        raise InputError(
            f"{path} is neither a protocol file nor one of those shipped: {listing(SHIPPED)}."
        )
    content = read_toml(path)
    try:
        return _protocol(content, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _protocol(content: Mapping[str, Any], path: Path) -> Protocol:
    version = content.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(f"format is {version}, newer than this program reads. Upgrade rtoddball.")
    top = Table(content, "", _TOP_KEYS)
    if version != FORMAT:
        raise top.refuse("format", f"must be {FORMAT}. Begin the file with: format = {FORMAT}")

    described, listed = top.value("stimuli"), top.value("blocks")
    if not isinstance(described, Mapping) or not described:
        raise top.refuse("stimuli", "must hold a [stimuli.NAME] table for each sound.")
    if not isinstance(listed, list) or not listed:
        raise top.refuse("blocks", "must be one or more [[blocks]] tables.")
    stimuli = {
        _name(name, f"stimuli.{name}"): _sound(
            Table(values, f"stimuli.{name}", (*_TONE_KEYS, "file", "gain_db")), path.parent
        )
        for name, values in described.items()
    }
    shared = Table(top.value("every_block", {}), "every_block", _BLOCK_KEYS)
    protocol = Protocol(
        name=_name(top.text("name", path.stem), "name"),
        description=top.text("description", ""),
        stimuli=stimuli,
        blocks=tuple(
            _block(Table(values, f"blocks[{number}]", _BLOCK_KEYS, shared), stimuli, path.parent)
            for number, values in enumerate(listed, 1)
        ),
        rounds=top.count("rounds", 1, MAX_TRIALS, 1),
        shuffled=top.text("order", "random", among=("random", "listed")) == "random",
    )
    if protocol.n_trials > MAX_TRIALS:
        raise top.refuse("rounds", f"makes {protocol.n_trials} trials; the limit is {MAX_TRIALS}.")
    return protocol


def _name(name: str, key: str) -> str:
    """Check a name that becomes one tag of a marker."""
    if not (_NAME.fullmatch(name) and name.isprintable() and len(name) <= 60) or name in ROLES:
        raise InputError(
            f"{key}: {name!r} cannot be part of a marker. Use a name of 1 to 60 characters "
            "that has no '/' and is not a role."
        )
    return marker_text(name)


def _sound(table: Table, folder: Path) -> Sound:
    gain = 10 ** (table.number("gain_db", -80, 0, 0) / 20)
    if "file" in table:
        for key in _TONE_KEYS:
            if key in table:
                raise table.refuse(key, "describes a tone, but there is a file. Remove one.")
        return _clip(table, "file", folder, gain)
    if "tone_hz" not in table:
        raise table.refuse("tone_hz", 'is missing. Add it, or file = "NAME.wav".')
    duration = table.number("duration_ms", 2, 10_000, 75)
    ramp = table.number("ramp_ms", 0.1, duration / 2, min(5, duration / 2))
    return Tone(table.number("tone_hz", 20, 20_000), duration / 1e3, ramp / 1e3, gain)


def _clip(table: Table, key: str, folder: Path, gain: float = 1.0) -> Clip:
    path = folder / table.text(key)
    try:
        return Clip.read(path, gain)
    except (InputError, OSError) as error:
        raise table.refuse(key, f"cannot be played: {error}") from error


def _block(table: Table, sounds: Mapping[str, Sound], folder: Path) -> Block:
    roles = [role for role in ROLES if role in table or _COUNTS[role] in table]
    if len(roles) < 2:
        absent = next(role for role in ROLES if role not in roles)
        raise table.refuse(absent, "is missing. A block needs two of the three roles.")
    stimuli: dict[str, str] = {}
    for role in roles:
        name = normalize("NFC", table.text(role))
        if name not in sounds:
            raise table.refuse(role, f"is {name!r}; the stimuli are {listing(sounds)}.")
        if name in stimuli.values():
            raise table.refuse(role, f"is {name!r}, which has another role. Give each its own.")
        stimuli[role] = name
    counts = {role: table.count(_COUNTS[role], 1, MAX_TRIALS) for role in roles}

    shortest, longest = table.span("interval_ms", 50, 60_000, whole=False)
    for name in stimuli.values():
        if (length := 1e3 * sounds[name].duration) > shortest + 1e-6:
            raise table.refuse(
                "interval_ms",
                f"can be {shortest:g}, but {name!r} lasts {length:.0f} ms. Lengthen the interval.",
            )
    if "target" not in stimuli:
        for key in ("say", "speech", "pause_ms", "examples"):
            if key in table:
                raise table.refuse(key, "instructs, but the block has no target. Remove it.")
    return Block(
        stimuli=stimuli,
        counts=counts,
        standards_before=_standards_before(table, counts),
        interval=(shortest / 1e3, longest / 1e3),
        say=table.text("say", "Count this sound each time that you hear it."),
        speech=_clip(table, "speech", folder) if "speech" in table else None,
        pause=table.number("pause_ms", 0, 600_000, 6000) / 1e3,
        examples=table.count("examples", 0, 20, 3),
    )


def _standards_before(table: Table, counts: Mapping[str, int]) -> tuple[int, int]:
    n_standards = counts.get("standard", 0)
    n_rare = sum(counts.values()) - n_standards
    fewest, most = table.span("standards_before", 0, MAX_TRIALS, [0, n_standards], whole=True)
    if not fewest * n_rare <= n_standards <= most * (n_rare + 1):
        raise table.refuse(
            "standards_before",
            f"needs {fewest * n_rare} to {most * (n_rare + 1)} standards around {n_rare} rare "
            f"sounds, but standards is {n_standards}. Change one of them.",
        )
    return fewest, most
