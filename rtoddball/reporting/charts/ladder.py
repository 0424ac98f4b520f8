"""The chart page of a session, and of a visit."""

from collections.abc import Iterator, Sequence

from rtoddball.core.errors import listing
from rtoddball.core.roles import FOLLOWS_INSTRUCTION
from rtoddball.evidence import questions
from rtoddball.evidence.controls import words
from rtoddball.evidence.questions import INCONCLUSIVE, RESPONDS_TO_STIMULUS
from rtoddball.patients import levels
from rtoddball.patients.folders import FiledSession, sessions_of, sessions_within
from rtoddball.patients.record import SKIPPED, StoredVisit, VisitRecord
from rtoddball.protocols.exam import OWN_NAME
from rtoddball.reporting.charts import circumstances
from rtoddball.reporting.charts.chart import NOT_TESTED, Chart, Rung
from rtoddball.reporting.charts.circumstances import when
from rtoddball.reporting.charts.rungs import rung
from rtoddball.session.summary import Summary

NO_FINDINGS = "A finding compares two kinds of stimulus, and there is one."
_ONE_STEP = (
    "This is one step of a visit. File the visit's own page, which allows for all its steps."
)
_ANSWERS = "Each answer needed its own evidence; a few do not show that the person can communicate."
_INTERRUPTED = "The visit was not finished. This is what it had saved."
_GLOSSARY = {
    "target": "Target: the rare stimulus to be counted.",
    "distractor": "Distractor: a rare one to be ignored.",
    "standard": "Standard: the frequent one.",
}


def session_chart(session: FiledSession, *, negative_up: bool) -> Chart:
    """Return the page of one session, with its own findings."""
    summary, visit = session.summary, session.visit.record if session.visit else None
    alerts = [*circumstances.alerts([session], visit), *([_ONE_STEP] if visit else [])]
    if session.folder is not None and (others := sessions_within(session.folder)):
        alerts.append(
            "This page is of the folder's first session alone. Name each of the others for its "
            f"own report: {listing([path.name for path in others])}."
        )
    names = summary.recordings
    what = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
    if session.folder is not None:
        what = f"Session {session.folder.resolve().name}"
    whose = [visit.patient if visit else "", what, when(session.start) if session.start else ""]
    reading = [_GLOSSARY[role] for role in _GLOSSARY if role in summary.counts]
    if first := next(iter(summary.findings.values()), None):
        reading.append(f"The chance of any false finding is at most {100 * first.alpha:g} %.")
    if summary.waveforms:
        reading.append(circumstances.method([session], negative_up))
    elif summary.findings:
        reading.append("This session stored no averages; the appendix has them.")
    return Chart(
        title="EEG oddball report",
        whose=" · ".join(filter(None, whose)),
        alerts=alerts,
        facts=circumstances.facts([session], visit, session.start),
        headline="" if summary.findings else f"This report has no findings. {NO_FINDINGS}",
        rungs=list(_session_rungs(summary, negative_up)),
        remarks=[*circumstances.remarks([session], None), ("Reading it", " ".join(reading))],
    )


def visit_chart(stored: StoredVisit, *, negative_up: bool) -> Chart:
    """Return the page of a visit, with the verdicts that allow for all its steps and repeats."""
    visit, sessions = stored.record, sessions_of(stored)
    alerts = [*circumstances.alerts(sessions, visit), *stored.losses]
    answers = visit.answer_lines
    reading = [levels.ERROR_CONTROL]
    if any(one.summary.waveforms for one in sessions):
        reading.append(circumstances.method(sessions, negative_up))
    return Chart(
        title="Bedside EEG examination",
        whose=f"{visit.patient} · {when(visit.start)}",
        alerts=alerts if visit.ended else [*alerts, _INTERRUPTED],
        facts=circumstances.facts(sessions, visit, visit.start),
        headline=f"Result: {levels.headline(visit.results)}",
        rungs=list(_visit_rungs(visit, sessions, negative_up)),
        remarks=[
            *([("Yes or no", " ".join([*answers, _ANSWERS]))] if answers else []),
            *circumstances.remarks(sessions, visit),
            ("Reading it", " ".join(reading)),
        ],
    )


def _session_rungs(summary: Summary, negative_up: bool) -> Iterator[Rung]:
    check = summary.checks.get(RESPONDS_TO_STIMULUS)
    auditory = summary.settings.modality == "auditory"  # the check looks for a sound's N1
    results = {RESPONDS_TO_STIMULUS: check} if check and auditory else {}
    said: set[str] = set()
    for name, finding in (results | dict(summary.findings)).items():
        meaning = [questions.meaning(name, finding.verdict)]
        if finding.verdict == INCONCLUSIVE:
            reasons = words.grounds(finding, None)
            meaning += [text for text in reasons if text not in said] or ["The reason is as above."]
            said.update(reasons)
        yield rung(
            summary,
            name,
            title=questions.TITLES.get(name, name),
            verdict=finding.verdict,
            meaning=" ".join(meaning),
            drawn=name != "target-distractor" or FOLLOWS_INSTRUCTION not in summary.findings,
            negative_up=negative_up,
        )


def _visit_rungs(
    visit: VisitRecord, sessions: Sequence[FiledSession], negative_up: bool
) -> Iterator[Rung]:
    summaries = {one.summary.session_id: one.summary for one in sessions}
    for name, question in levels.QUESTIONS.items():
        if (result := visit.results.get(name)) is None:
            states = [step.state for step in visit.steps if step.step == question.step]
            why = "was skipped" if set(states) == {SKIPPED} else "gave no result"
            if states or name != OWN_NAME:
                meaning = f"The step {why if states else 'was not run'}."
                yield Rung(title=question.title, verdict=NOT_TESTED, meaning=meaning)
            continue
        meaning = result.text
        if result.n_sessions > 1 and name != RESPONDS_TO_STIMULUS:
            meaning += f" It weighs {result.n_sessions} sessions; the clearest is shown."
        if (summary := summaries.get(result.session_id)) is None:
            yield Rung(title=question.title, verdict=result.verdict, meaning=meaning)
        else:
            yield rung(
                summary,
                question.finding,
                title=question.title,
                verdict=result.verdict,
                meaning=meaning,
                negative_up=negative_up,
            )
