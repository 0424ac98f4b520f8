"""A visit on the terminal: its steps as they run, and its result."""

import math
import threading
from collections.abc import Iterator, Sequence

from rtoddball.bedside.exam import Examination
from rtoddball.bedside.visit import OpenVisit
from rtoddball.cli.console import tell
from rtoddball.cli.terminal import StatusLog
from rtoddball.core.tasks import stop_on_signals
from rtoddball.core.text import DISCLAIMER
from rtoddball.evidence.questions import DETECTED, NEGATIVE_RESULT, NO_EVIDENCE
from rtoddball.patients import levels
from rtoddball.patients.record import FINISHED
from rtoddball.protocols.exam import OWN_NAME, STEPS

_POLL = 0.05


def examine_in_terminal(
    exam: Examination,
    steps: Sequence[str] = (),
    questions: Sequence[str] = (),
    *,
    kept: bool = True,
) -> int:
    """Run these steps, or else the whole ladder, print the result, and give the exit status."""
    visit = exam.visit
    told: set[str] = set()
    try:
        with stop_on_signals() as stop:
            exam.add_questions(questions)
            tell(f"Visit of {visit.record.patient}, in {visit.folder}", "bold")
            if all(_run(exam, step, stop, told) for step in steps or _ladder(exam)):
                exam.end()
    finally:
        exam.release()
    return outcome_of(exam, kept=kept)


def outcome_of(exam: Examination, *, kept: bool) -> int:
    """Print the result of an examination that is over, and give the exit status."""
    visit = exam.visit
    if visit.record.steps:
        print_visit(visit, kept=kept)
    if exam.problem is not None and not visit.losses:
        raise exam.problem
    return int(bool(visit.losses))


def _ladder(exam: Examination) -> Iterator[str]:
    """Each step is chosen only once those before it have their answers."""
    for name in STEPS:
        named = name == OWN_NAME and exam.protocols[name] is not None
        if name in exam.visit.steps_left or named:
            yield name


def _run(exam: Examination, name: str, stop: threading.Event, told: set[str]) -> bool:
    """Tell whether the ladder may go on."""
    step, log = STEPS[name], StatusLog()
    if not exam.visit.allows(name):
        tell(f"{step.title}: not asked, since following the instruction was not shown.")
        return True
    tell(f"{step.title}, at most {math.ceil((exam.seconds_of(name) or 0) / 60)} min", "bold")
    tell(step.purpose)
    exam.start(name)
    while exam.busy:
        if stop.wait(_POLL) and not exam.stopping:
            exam.stop()
        exam.poll()
        if exam.recording and (status := exam.tally.status):
            log.show(status)
        for alert in exam.visit.alerts:
            if alert not in told:
                told.add(alert)
                tell(f"Warning: {alert}", "bold red")
    latest = exam.visit.latest(name)
    return latest is not None and latest.state == FINISHED and not (stop.is_set() or exam.problem)


def print_visit(visit: OpenVisit, *, kept: bool) -> None:
    """Print what a visit has shown, and last where it is."""
    record, notices = visit.record, [n for one in visit.summaries.values() for n in one.notices]
    for notice in dict.fromkeys([*notices, *visit.alerts]):
        if notice.severity == "warning":
            tell(notice, "yellow")
    for name, result in record.results.items():
        style = "bold cyan" if result.verdict == DETECTED else "bold"
        tell(f"{levels.QUESTIONS[name].title}: {result.verdict}", style)
        tell(f"  {result.text}")
    for line in record.answer_lines:
        tell(line)
    tell(f"Level of {record.patient}: {record.level}", "dim")
    tell(f"Result: {levels.headline(record.results)}", "bold")
    for caveat in record.caveats:
        tell(caveat, "bold yellow")
    if any(result.verdict == NO_EVIDENCE for result in record.results.values()):
        tell(NEGATIVE_RESULT)
    tell(DISCLAIMER, "dim")
    if visit.losses or kept:
        tell(visit.last_line, "bold red" if visit.losses else "", vital=True)
