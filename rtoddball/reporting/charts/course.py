"""A patient's course over visits. It describes, and gives no prognosis."""

from collections.abc import Mapping, Sequence

from rtoddball.core.roles import FOLLOWS_INSTRUCTION
from rtoddball.engine.waveforms import Waveform
from rtoddball.evidence.questions import (
    DETECTED,
    INCONCLUSIVE,
    NOTICES_CHANGE,
    RESPONDS_TO_STIMULUS,
)
from rtoddball.evidence.visits import combine_sessions
from rtoddball.patients import levels
from rtoddball.patients.folders import FiledSession, sessions_of
from rtoddball.patients.record import PatientRecord, VisitRecord
from rtoddball.protocols.exam import OWN_NAME, STEPS
from rtoddball.reporting.charts import circumstances, figures
from rtoddball.reporting.charts.chart import NOT_TESTED, SIMULATED, Chart, marked
from rtoddball.reporting.charts.rungs import peak_of, shows_it, waveform_of
from rtoddball.reporting.page import Picture, Table
from rtoddball.session.summary import Summary

SHORT_TITLES = {
    RESPONDS_TO_STIMULUS: "N1",
    NOTICES_CHANGE: "Mismatch negativity",
    OWN_NAME: "Own name",
    FOLLOWS_INSTRUCTION: "Instruction (P300)",
}
_CHANGES = (
    "A change between visits may come from arousal, drugs or the electrodes as well as from the "
    "brain, and is not tested."
)

Visits = Sequence[tuple[VisitRecord, Sequence[FiledSession]]]


def course_chart(patient: PatientRecord, *, negative_up: bool) -> Chart:
    """Return the page of all a patient's visits."""
    visits = [(visit.record, sessions_of(visit)) for visit in patient.visits]
    records = [record for record, _ in visits]
    asked = [n for n in levels.QUESTIONS if n != OWN_NAME or any(n in r.results for r in records)]
    told = {
        number: [text for text in circumstances.alerts(sessions, record) if text != SIMULATED]
        + [*patient.visits[number - 1].losses]
        + ([] if record.ended else ["It was not finished."])
        for number, (record, sessions) in enumerate(visits, 1)
    }
    blocks: list[Table | Picture] = [_by_date(visits, asked)]
    reading = []
    if waveforms := _latest_waveforms(visits, asked):
        blocks.append(figures.overlaid(waveforms, negative_up=negative_up))
        reading.append(
            f"{'Negative' if negative_up else 'Positive'} is up. The N1 is of the standards, and "
            f"the others are differences; up to {figures.MOST_OVERLAID} visits are drawn."
        )
    blocks.append(_combined(visits, asked))
    notes = [f"Visit {k}: {note.text}" for k, one in enumerate(records, 1) for note in one.notes]
    span = f"{records[0].start:%Y-%m-%d} to {records[-1].start:%Y-%m-%d}"
    return Chart(
        title="Course over visits",
        whose=f"{patient.code} · {span}",
        alerts=[
            *([SIMULATED] if any(record.simulated for record in records) else []),
            *patient.problems,
            *(f"Visit {number}. {' '.join(texts)}" for number, texts in told.items() if texts),
        ],
        facts=[("Patient", patient.code), ("Visits", str(len(visits))), ("Dates", span)],
        headline=f"Latest visit: {levels.headline(records[-1].results)}",
        blocks=blocks,
        remarks=[
            *([("Notes", "\n".join(notes))] if notes else []),
            ("Reading it", " ".join([*reading, _CHANGES])),
        ],
    )


def verdict_in(record: VisitRecord, name: str) -> str:
    """Return a visit's verdict on one of ``levels.QUESTIONS``."""
    return record.results[name].verdict if name in record.results else NOT_TESTED


def _clearest(record: VisitRecord, sessions: Sequence[FiledSession], name: str) -> Summary | None:
    result = record.results.get(name)
    summaries = {one.summary.session_id: one.summary for one in sessions}
    return summaries.get(result.session_id) if result else None


def _waveform(record: VisitRecord, sessions: Sequence[FiledSession], name: str) -> Waveform | None:
    summary = _clearest(record, sessions, name)
    return waveform_of(summary, levels.QUESTIONS[name].finding) if summary else None


def _by_date(visits: Visits, asked: Sequence[str]) -> Table:
    rows = []
    for number, (record, sessions) in enumerate(visits, 1):
        seen, cells = record.observations, []
        state = [seen.arousal, seen.sedation and f"sedation: {seen.sedation}"]
        state.append(None if seen.crs_r is None else f"CRS-R {seen.crs_r}")
        for name in asked:
            verdict, waveform = verdict_in(record, name), _waveform(record, sessions, name)
            summary, finding = _clearest(record, sessions, name), levels.QUESTIONS[name].finding
            shown = verdict == DETECTED and summary and shows_it(summary, finding)
            peak = peak_of(waveform) if waveform and shown else None
            cells.append("\n".join(filter(None, [marked(verdict), peak])))
        level = levels.headline(record.results).partition(" (")[0]
        visit = f"{number}. {record.start:%Y-%m-%d}\n{record.start:%H:%M}"
        rows.append([visit, ", ".join(filter(None, state)) or "not given", level, *cells])
    titles = [SHORT_TITLES[name] for name in asked]
    return Table("Each visit", "", ["Visit", "State", "Level", *titles], rows)


def _latest_waveforms(visits: Visits, asked: Sequence[str]) -> Mapping[str, Mapping[int, Waveform]]:
    latest = list(enumerate(visits, 1))[-figures.MOST_OVERLAID :]
    found = {
        SHORT_TITLES[name]: {k: one for k, visit in latest if (one := _waveform(*visit, name))}
        for name in asked
    }
    return {title: by_visit for title, by_visit in found.items() if by_visit}


def _combined(visits: Visits, asked: Sequence[str]) -> Table:
    rows, heard = [], False
    for name in asked:
        question = levels.QUESTIONS[name]
        steps = STEPS if name == RESPONDS_TO_STIMULUS else (question.step,)
        numbered = [
            (number, one.summary)
            for number, (_, sessions) in enumerate(visits, 1)
            for one in sessions
            if one.step and one.step.step in steps
        ]
        together = combine_sessions([one for _, one in numbered], alpha=levels.ALPHA)
        if (result := together.get(question.finding)) is None:
            rows.append([question.title, marked(NOT_TESTED), "", "0"])
            continue
        verdict = marked(result.verdict)
        if name == NOTICES_CHANGE and result.verdict == DETECTED and not heard:
            verdict = f"{marked(INCONCLUSIVE)}, for want of an N1"
        elif result.decided_at_session is not None:
            verdict += f" by visit {numbered[result.decided_at_session][0]}"
        heard |= name == RESPONDS_TO_STIMULUS and result.verdict == DETECTED
        e_value = "over 1,000" if result.e_value > 1000 else f"{result.e_value:.3g}"
        left_out = f", and {len(result.left_out)} void or repeated" if result.left_out else ""
        rows.append([question.title, verdict, e_value, f"{len(result.e_values)}{left_out}"])
    return Table(
        "All visits together",
        f"Detected means in at least one visit, not now. It takes evidence of {1 / levels.ALPHA:g} "
        f"at some time, which keeps each row's false detections to {100 * levels.ALPHA:g} % "
        "however many visits are made. One visit alone can pass and this not.",
        ["Question", "Verdict", "Evidence now", "Sessions"],
        rows,
    )
