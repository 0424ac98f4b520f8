"""The options that commands share, and their way into :class:`Settings`."""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rtoddball.errors import InputError
from rtoddball.settings import Settings

TYPED_UNITS = {"MS": "milliseconds", "UV": "microvolts", "HZ": "hertz"}


def integer(text: str) -> int:
    """Read ``255``, ``0xff`` or ``0b11111111``."""
    return int(text, 0)


@dataclass(frozen=True)
class Option:
    """One field of :class:`Settings` as users type it, after ``--`` or in a TOML file."""

    field: str
    metavar: str
    help: str
    type: Any = str
    repeats: bool = False
    per_unit: float | None = None
    """How many of the typed unit (ms, µV) make one of the field's (s, V)."""

    @property
    def name(self) -> str:
        return self.field.replace("_", "-")

    def to_field(self, value: Any) -> Any:
        """Convert what the user typed to the field's unit."""
        if self.per_unit is None:
            return value
        if 0 < abs(value) < 1:  # surely meant in the units of the Python API
            unit = TYPED_UNITS[self.metavar]
            raise InputError(
                f"{self.name} is {value:g}, but is counted in {unit}. "
                f"Did you mean {value * self.per_unit:g}?"
            )
        return value / self.per_unit


GROUPS = {
    "roles": (
        Option("target", "M", "marker of the stimulus to be counted", repeats=True),
        Option("distractor", "M", "marker of the rare stimulus to be ignored", repeats=True),
        Option("standard", "M", "marker of the frequent stimulus", repeats=True),
    ),
    "unlabelled stimuli": (
        Option("stimulus", "M", "marker to score although its role is unknown", repeats=True),
    ),
    "responses": (Option("response", "M", "marker of a button press", repeats=True),),
    "signal": (
        Option("channels", "NAME", "use only this channel (repeat, or use commas)", repeats=True),
        Option("exclude", "NAME", "leave this channel out (repeat, or use commas)", repeats=True),
        Option("unit", "UNIT", "the unit that the numbers are really in: V, mV, uV or nV"),
        Option("latency", "MS", "delay from a marker to its stimulus", float, per_unit=1e3),
    ),
    "source": (
        Option("eeg", "NAME", "the EEG stream, by name or source id"),
        Option("markers", "NAME", "a marker stream, by name or source id", repeats=True),
        Option("trigger_channel", "NAME", "take markers from this channel"),
        Option("trigger_mask", "BITS", "the trigger bits that count, such as 0xff", integer),
        Option("eeg_clock", "CLOCK", "unix, if the EEG is stamped in Unix time"),
        Option("columns", "NAMES", "names for unnamed channels or CSV columns", repeats=True),
    ),
    "files": (
        Option("events", "FILE", "a table of events, instead of the recording's own"),
        Option("sfreq", "HZ", "the sampling rate of a CSV file that does not give it", float),
        Option("encoding", "NAME", "the code page of a text file that is not Unicode"),
    ),
    "epochs": (
        Option("tmin", "MS", "start of the epoch", float, per_unit=1e3),
        Option("tmax", "MS", "end of the epoch", float, per_unit=1e3),
        Option("l_freq", "HZ", "high-pass edge", float),
        Option("h_freq", "HZ", "low-pass edge", float),
        Option("reject", "UV", "reject epochs over this peak-to-peak", float, per_unit=1e6),
    ),
    "decoder": (
        Option("decoder", "KIND", "blend (the default), or mixture for the maps alone"),
        Option("n_maps", "Q", "the number of template maps", int),
    ),
    "evidence": (
        Option("alpha", "P", "chance of any false detection (default 0.05)", float),
        Option("trials", "N", "weigh this many trials, a length planned in advance", int),
    ),
}
OPTIONS = {option.field: option for group in GROUPS.values() for option in group}


def add_settings(parser: argparse.ArgumentParser, *groups: str) -> None:
    """Give a command these groups of options, and ``--settings`` to read them from a file."""
    parser.add_argument("--settings", type=Path, metavar="FILE", help="options from a TOML file")
    for title in groups:
        group = parser.add_argument_group(title)
        for option in GROUPS[title]:
            group.add_argument(
                f"--{option.name}",
                dest=option.field,
                metavar=option.metavar,
                type=option.type,
                action="append" if option.repeats else "store",
                help=option.help,
            )


def add_network(parser: argparse.ArgumentParser) -> None:
    """Give a command the flag that lets LSL look beyond this computer."""
    parser.add_argument(
        "--network", action="store_true", help="let LSL discovery reach other computers"
    )


def settings_from(args: argparse.Namespace) -> Settings:
    """Return the settings file's options, overridden by those on the command line."""
    settings = Settings()
    if args.settings is not None:
        from rtoddball.cli.settings_file import read_settings

        settings = read_settings(args.settings)
    typed = {
        field: option.to_field(value)
        for field, option in OPTIONS.items()
        if (value := getattr(args, field, None)) is not None
    }
    return replace(settings, **typed)
