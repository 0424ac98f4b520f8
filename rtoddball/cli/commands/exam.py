"""``rtoddball exam``: one visit of one patient."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from rtoddball.cli.commands.monitor import has_window
from rtoddball.cli.commands.present import add_sound, naming_sound_options
from rtoddball.cli.options import add_network, add_settings, settings_from
from rtoddball.core.errors import InputError

if TYPE_CHECKING:
    from rtoddball.bedside.reception import Reception
    from rtoddball.patients.record import Observations, StoredVisit

_IN_THE_TERMINAL = ("resume", "step", "question", "own_name", "other_name")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--patient", metavar="CODE", help="a code, never a name")
    add(
        "--records", type=Path, metavar="DIR", help="the patients' folder (default: as last chosen)"
    )
    add("--headless", action="store_true", help="use the terminal, not a window")
    add_network(parser)
    add = parser.add_argument_group("today").add_argument
    add("--arousal", metavar="TEXT", help="such as 'eyes open'")
    add("--sedation", metavar="TEXT", help="the drugs, or 'none'")
    add("--crs-r", type=int, metavar="N", help="the total score, from 0 to 23")
    add("--examiner", metavar="INITIALS")
    add = parser.add_argument_group("with --headless").add_argument
    add(
        "--resume",
        nargs="?",
        const="",
        metavar="VISIT",
        help="take up today's interrupted visit, or the one whose folder is called VISIT",
    )
    add(
        "--step",
        action="append",
        choices=("sound", "own-name", "instruction", "questions"),
        help="run just these steps, in this order",
    )
    add("--question", action="append", metavar="TEXT", help="ask this too; it is read aloud")
    add("--own-name", type=Path, metavar="WAV", help="play the patient's name among others")
    add("--other-name", type=Path, action="append", metavar="WAV", help="one of 3 to 9 others")
    add_sound(sound := parser.add_argument_group("sound"))
    sound.add_argument("--dry-run", action="store_true", help="send the markers without sound")
    add_settings(parser, "signal", "source")


def run(args: argparse.Namespace) -> int:
    from rtoddball.patients.record import Observations, checked_code

    reception = _reception(args)
    code = "" if args.patient is None else checked_code(args.patient, reception.records)
    today = Observations(
        arousal=args.arousal, sedation=args.sedation, crs_r=args.crs_r, examiner=args.examiner
    )
    if has_window(headless=args.headless):
        from rtoddball.cli.console import tell
        from rtoddball.window.exam.application import run_examinations

        if used := [name for name in _IN_THE_TERMINAL if getattr(args, name) is not None]:
            option = used[0].replace("_", "-")
            raise InputError(f"--{option} needs --headless. The window asks for it instead.")
        reception.plan = replace(reception.plan, wait_for_key=True)
        return run_examinations(reception, code, today, partial(tell, vital=True))
    return _in_terminal(args, reception, code, today)


def _reception(args: argparse.Namespace) -> "Reception":
    """What is not given is as it was last chosen in the window."""
    from rtoddball.audio.outputs import checked_volume
    from rtoddball.bedside.preferences import Preferences
    from rtoddball.bedside.reception import Reception
    from rtoddball.live.plan import Plan
    from rtoddball.protocols.voices import ENGLISH, folder_of

    settings, remembered = settings_from(args), Preferences.load()
    records = args.records
    if records is None and remembered.records and Path(remembered.records).is_dir():
        records = Path(remembered.records)  # one that has gone may be on a disk that is unplugged
    if args.device not in (None, remembered.device):
        remembered = replace(remembered, latency=None)  # it was another output's
    given = {
        "device": args.device,
        "volume": None if args.volume is None else checked_volume(args.volume),
        "voice": args.voice
        if args.voice in (None, ENGLISH)
        else str(folder_of(args.voice).resolve()),
        "latency": settings.latency,
    }
    sound = {name: value for name, value in given.items() if value is not None}
    plan = Plan(
        settings=replace(settings, eeg=settings.eeg or remembered.eeg), network=args.network
    )
    return Reception(records, plan, replace(remembered.sound, silent=args.dry_run, **sound))


def _in_terminal(
    args: argparse.Namespace, reception: "Reception", code: str, today: "Observations"
) -> int:
    from rtoddball.cli.visit import examine_in_terminal
    from rtoddball.protocols.composing import write_own_name

    if not code or reception.records is None:
        raise InputError("In the terminal, give the patient's code with --patient, and --records.")
    patient, names = reception.records / code, None
    stored = None if args.resume is None else _to_take_up(patient, args.resume)
    if args.own_name is not None:
        names = write_own_name(patient / "names", args.own_name, args.other_name or ())
    elif args.other_name or "own-name" in (args.step or ()):
        raise InputError("Give the patient's name with --own-name, and others with --other-name.")
    if stored is None:
        exam = reception.begin(code, today)
    else:
        exam = reception.take_up(stored)
        given = [name for name in ("device", "volume", "voice") if getattr(args, name) is not None]
        sound = {name: getattr(reception.sound, name) for name in given}
        exam.visit.change(sound=replace(exam.visit.record.sound, **sound))
    exam.choose_names(names)
    with naming_sound_options():
        return examine_in_terminal(exam, args.step or (), args.question or ())


def _to_take_up(folder: Path, name: str) -> "StoredVisit":
    """Another day's visit is added to only by someone who has typed its name."""
    from rtoddball.bedside.reception import interrupted, is_todays
    from rtoddball.core.errors import listing
    from rtoddball.patients.record import read_patient

    patient = read_patient(folder)
    visits = {visit.folder.name: visit for visit in patient.visits}
    if (visit := visits.get(name) if name else interrupted(patient)) is None:
        what = f"no visit called {name!r}" if name else "no interrupted visit"
        others = f" Their visits are {listing(visits)}." if visits else ""
        raise InputError(f"{patient.code} has {what}.{others} Leave out --resume to begin one.")
    if not name and not is_todays(visit):
        raise InputError(
            f"The interrupted visit of {patient.code} is from {visit.record.start:%d %B %Y}. Leave "
            f"out --resume to begin today's, or add to that one with --resume {visit.folder.name}."
        )
    return visit
