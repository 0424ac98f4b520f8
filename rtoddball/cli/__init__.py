"""The ``rtoddball`` command.

Only the command that was asked for is imported, and it imports the numerical libraries inside
``run``, so that help is instant.
"""

import argparse
import glob
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from rtoddball import __version__
from rtoddball.core.errors import Crash, InputError
from rtoddball.core.text import DISCLAIMER, printable

COMMANDS = {
    "demo": "watch a synthetic subject, over real LSL, to a verdict",
    "exam": "examine a patient: one visit, from the response to sound up to yes/no questions",
    "streams": "list LSL streams and say what is wrong with each",
    "inspect": "list a file's channels and markers",
    "train": "fit a model from calibration recordings and say how good it is",
    "monitor": "record and classify a live session",
    "score": "classify recordings, as one session",
    "present": "play a protocol's sounds and send its markers",
    "choose": "find the candidate that the subject attends to",
    "report": "report on a session, a visit or a patient: report.pdf, report.html and tables",
    "cohort": "analyse many subjects or visits",
    "export": "write EDF+ for a clinical viewer, or BIDS for sharing",
    "replay": "play a recording as LSL streams",
    "simulate": "make a synthetic subject's EEG, as LSL streams or a file",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Its exit status is 0 if it ran, 1 for a loss or a crash, 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a log in a legacy code page has no µ or ×
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv) or _without_arguments()
    parser = argparse.ArgumentParser(
        prog="rtoddball",
        description="Real-time single-trial EEG classification. "
        "With no command, it opens the window for examinations.",
        epilog=DISCLAIMER,
    )
    parser.add_argument("--version", action="version", version=f"rtoddball {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # An abbreviation that works today would break when a later option shares its prefix.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            module = import_module(f"{__name__}.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(words)
    if sys.platform == "win32":
        _expand_wildcards(args)
    try:
        return args.run(args) or 0
    except InputError as error:
        return _refuse(str(error), 1 if isinstance(error, Crash) else 2)
    except OSError as error:
        return _refuse(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except KeyboardInterrupt:
        return 130


def _without_arguments() -> list[str]:
    from rtoddball.window.display import obstacle

    return ["--help"] if obstacle() else ["exam"]


def _expand_wildcards(args: argparse.Namespace) -> None:
    """Do for ``run*.edf`` what Windows' shells leave to each program."""
    for name in vars(args).keys() & {"recordings", "files", "paths"}:
        expanded: list[object] = []
        for path in getattr(args, name):
            pattern = os.fspath(path).replace("[", "[[]")  # there, only * and ? are wild
            expanded += map(type(path), sorted(glob.glob(pattern)) or [path])  # noqa: PTH207
        setattr(args, name, expanded)


def _refuse(message: str, status: int = 2) -> int:
    print("Error:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    return status
