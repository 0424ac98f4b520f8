"""``rtoddball monitor``."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from rtoddball.cli.commands.present import add_sound, naming_sound_options
from rtoddball.cli.options import add_network, add_settings, settings_from
from rtoddball.core.settings import RESULTS

if TYPE_CHECKING:
    from rtoddball.live.plan import Plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--model",
        type=Path,
        help="without one, it learns as it goes, or with no roles only records",
    )
    add("--out", type=Path, metavar="DIR", required=True, help="output folder")
    add("--duration", type=float, metavar="S", help="end after this many seconds of EEG")
    add("--resume", action="store_true", help="go on with the session in the output folder")
    add("--results", metavar="NAME", default=RESULTS, help="name of the results stream")
    add_display(parser)
    add_network(parser)
    protocol = parser.add_argument_group("protocol")
    add = protocol.add_argument
    add("--protocol", metavar="NAME_OR_FILE", help="play this protocol, until its finding is in")
    add("--full-length", action="store_true", help="play all of it, as for a calibration block")
    add("--seed", type=int, metavar="N", help="of its sequence (default: a new one)")
    add_sound(protocol)
    add("--dry-run", action="store_true", help="send its markers without sound")
    add_settings(parser, "roles", "signal", "source", "epochs", "decoder", "evidence")


def add_display(parser: argparse.ArgumentParser) -> None:
    """Give a command the choice between window and terminal."""
    parser.add_argument("--headless", action="store_true", help="use the terminal, not a window")
    parser.add_argument(
        "--screenshot", type=Path, metavar="FILE", help="save the window at the end"
    )


def run(args: argparse.Namespace) -> int:
    from rtoddball.live.plan import Plan

    chosen = {
        name: value for name, value in vars(args).items() if name in Plan.__dataclass_fields__
    }
    plan = replace(Plan(**chosen), settings=settings_from(args))
    return watch(plan, headless=args.headless, screenshot=args.screenshot)


def has_window(*, headless: bool, screenshot: Path | None = None) -> bool:
    """Tell whether a window is wanted and can open. If it cannot, say why."""
    from rtoddball.cli.console import say, warn
    from rtoddball.window.display import obstacle

    if not headless:
        if (reason := obstacle()) is None:
            return True
        say(f"No window, because {reason}. Going on in the terminal.")
    if screenshot is not None:
        warn("With no window there is no screenshot. QT_QPA_PLATFORM=offscreen needs no display.")
    return False


def watch(plan: "Plan", *, headless: bool, screenshot: Path | None = None) -> int:
    """Run a session in the window or the terminal, print its results, and give the status."""
    from rtoddball.cli.console import tell
    from rtoddball.cli.results import exit_status, print_summary
    from rtoddball.cli.terminal import run_in_terminal
    from rtoddball.live.monitor import monitor_for

    if has_window(headless=headless, screenshot=screenshot):
        from rtoddball.window.application import run_window

        say = partial(tell, vital=True)
        return exit_status(*run_window(plan, print_summary, say, screenshot=screenshot))
    with naming_sound_options():
        summary = run_in_terminal(monitor_for(plan))
    print_summary(summary)
    return exit_status(summary)
