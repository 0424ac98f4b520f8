"""The report on recordings, or on the folder of a session, a visit or a patient."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast

from rtoddball.analysis.conditions import Unsupported
from rtoddball.analysis.preparing.preparation import Prepared
from rtoddball.core import arguments
from rtoddball.core.errors import InputError
from rtoddball.core.settings import Settings
from rtoddball.decoding.model import Model
from rtoddball.evidence.questions import Finding
from rtoddball.files.readers import Source
from rtoddball.patients.folders import FiledSession, filed_session, open_folder, sessions_of
from rtoddball.patients.record import PatientRecord, StoredVisit
from rtoddball.reporting.analyses import SubjectAnalyses
from rtoddball.reporting.charts.chart import Chart
from rtoddball.reporting.charts.ladder import NO_FINDINGS
from rtoddball.reporting.charts.writing import (
    chart,
    chart_of,
    check_not_anothers,
    links_of,
    write_chart,
)
from rtoddball.reporting.drawing import house_style
from rtoddball.reporting.options import ReportOptions
from rtoddball.reporting.page import (
    Block,
    LeftOut,
    Numbers,
    Section,
    Table,
    Text,
    attempt,
    make_folder,
)
from rtoddball.reporting.sections import erp, images, maps, peaks, tfr
from rtoddball.reporting.sections.findings import counts_of, finding_blocks, trial_counts
from rtoddball.reporting.sources import Sources, as_list, open_sources
from rtoddball.session.inputs import checked_model, checked_settings
from rtoddball.session.offline import score
from rtoddball.session.stored import StoredSession, read_outcome
from rtoddball.session.summary import Summary

Progress = Callable[[str, float], None]

_DEFAULTS, _OPTIONS = Settings(), ReportOptions()
_ANALYSES = {
    "Event-related potentials": erp.blocks,
    "Time–frequency": tfr.blocks,
    "Effects by window": tfr.effect_blocks,
    "Topographic analysis": maps.blocks,
    "ERP images": images.blocks,
    "Independent components": images.component_blocks,
    "Single-trial peaks": peaks.blocks,
}


@dataclass(frozen=True, kw_only=True)
class Report:
    """Where a report is, and what it says first."""

    page: Path
    """``report.html``. Its first page is also ``report.pdf``, beside it."""
    findings: Mapping[str, Finding]
    """A session's. A visit's verdicts are in its ``visit.json``."""
    left_out: Mapping[str, str]
    """The analyses that the data could not support, and why."""
    alerts: tuple[str, ...] = ()
    """What the first page says above all else, such as that data was lost."""
    headline: str = ""
    """A visit's level, in words."""


def report(
    recordings: "Source | Sequence[Source]",
    settings: Settings = _DEFAULTS,
    *,
    out: str | os.PathLike[str],
    model: Model | str | os.PathLike[str] | None = None,
    options: ReportOptions = _OPTIONS,
    progress: Progress = lambda step, done: None,
) -> Report:
    """Write ``report.pdf``, ``report.html`` and its ``report_*.tsv`` tables, and nothing else.

    The findings are a folder's own, or else those of ``score`` with the same arguments. The page
    for the chart is written first. A visit's steps, and a patient's visits, get reports of their
    own, in folders of their names.

    Args:
        recordings: A session's, a visit's or a patient's folder; or one or several recordings.
        settings: The roles, and any other options.
        out: The folder to write in.
        model: For the findings. Without one they learn as they go.
        options: Of the figures and the published analyses.
        progress: Gets the name of the current step and the fraction done.

    Raises:
        InputError: The folder's parts do not belong together, or an option does not fit the data.
    """
    arguments.check_callbacks(progress=progress)
    arguments.instance("options", options, ReportOptions)
    settings, model = checked_settings(settings), checked_model(model)
    out = arguments.path("out", out)
    options.preset_for(settings)
    progress("Reading", 0)
    check_not_anothers(out, items := as_list(recordings))
    alone = len(items) == 1 and isinstance(items[0], Path)
    opened = open_folder(cast(Path, items[0])) if alone else None
    if not isinstance(opened, StoredVisit | PatientRecord):
        return _session_report(
            open_sources(items, settings), settings, model, options, out, progress
        )
    if model is not None or settings.roles.present or settings.alpha is not None:
        raise InputError(
            f"{items[0]}: a visit's report gives that visit's own findings, so its model, roles "
            "and alpha cannot change. To score anew, name a step's recording.xdf."
        )
    page = chart_of(opened, options.negative_up)
    make_folder(out)
    write_chart(out, page, links=links_of(opened, out))
    left_out: dict[str, str] = {}
    if isinstance(opened, StoredVisit):
        left_out = _step_reports(opened, settings, options, out, progress)
    else:
        for done, visit in enumerate(opened.visits):
            progress("Visits", done / len(opened.visits))
            chart(visit.folder, out / visit.folder.name, negative_up=options.negative_up)
    return Report(
        page=write_chart(out, page, links=links_of(opened, out), pdf=False),
        findings={},
        left_out=left_out,
        alerts=tuple(page.alerts),
        headline=page.headline,
    )


def _step_reports(
    visit: StoredVisit, settings: Settings, options: ReportOptions, out: Path, progress: Progress
) -> dict[str, str]:
    """Write each step's report, and return what they left out."""
    left_out: dict[str, str] = {}
    folders = [one.folder for one in sessions_of(visit) if one.folder and one.summary.findings]
    for done, folder in enumerate(folders):

        def within(step: str, share: float, done: int = done) -> None:
            progress(step, (done + share) / len(folders))

        try:
            made = report(folder, settings, out=out / folder.name, options=options, progress=within)
        except InputError as error:
            left_out[folder.name] = str(error)
        else:
            left_out |= {f"{folder.name}: {what}": why for what, why in made.left_out.items()}
    return left_out


def _session_report(
    sources: Sources,
    settings: Settings,
    model: Model | None,
    options: ReportOptions,
    out: Path,
    progress: Progress,
) -> Report:
    sources.check(options)
    make_folder(out)
    outcome = _outcome(sources, settings, model, lambda step, done: progress(step, 0.3 * done))
    if outcome and outcome.summary.settings.roles.present:
        sources = sources.with_roles(outcome.summary.settings.roles)
    filed = filed_session(sources.folder) if sources.folder else None

    def first_page(summary: Summary) -> Chart:
        session = replace(filed, summary=summary) if filed else FiledSession(summary)
        return chart_of(session, options.negative_up)

    page = outcome and first_page(outcome.summary)
    if page and filed:
        write_chart(out, page)
    prepared, analyses = None, []
    with house_style():
        try:
            prepared = sources.prepared(options, lambda s, done: progress(s, 0.3 + 0.3 * done))
        except Unsupported as reason:
            if outcome is None:
                raise
            analyses = [Section("Analyses", [LeftOut("All further analyses", str(reason))])]
        else:
            kept = [prepared.trials[row] for row in prepared.kept]
            names = [one.name for one in sources.recordings]
            scores = outcome.scores_of(kept, names) if outcome else None
            subject = SubjectAnalyses(prepared, sources.settings, options, scores)
            for done, (title, blocks) in enumerate(_ANALYSES.items()):
                progress(title, 0.6 + 0.35 * done / len(_ANALYSES))
                analyses.append(Section(title, attempt(title, blocks, subject)))
        findings = outcome.summary.findings if outcome else {}
        shown = list(finding_blocks(outcome)) if outcome and findings else []
    sections = [
        Section("Findings", shown or [LeftOut("Findings", NO_FINDINGS)]),
        Section("Data and preprocessing", list(_data(sources, outcome, prepared, options))),
        *analyses,
    ]
    progress("Writing", 0.95)
    page = page or first_page(_unscored(sources, prepared, filed))
    return Report(
        page=write_chart(out, page, sections, pdf=not (outcome and filed)),
        findings=findings,
        left_out={b.what: b.why for s in sections for b in s.blocks if isinstance(b, LeftOut)},
        alerts=tuple(page.alerts),
    )


def _outcome(
    sources: Sources,
    given: Settings,
    model: Model | str | os.PathLike[str] | None,
    progress: Progress,
) -> StoredSession | None:
    """Take a session's own findings; score anything else. With one role there is none."""
    if sources.folder is not None and (own := read_outcome(sources.folder)).summary.findings:
        stored = own.summary.settings
        alpha = next(iter(own.summary.findings.values())).alpha
        other_roles = given.roles.present and given.roles != stored.roles
        if model is not None or other_roles or given.alpha not in (None, alpha):
            raise InputError(
                f"{sources.folder}: a session's report gives that session's own findings, so its "
                "model, roles and alpha cannot change. To score anew, name the recording itself."
            )
        return own
    if not sources.to_score:
        raise InputError(f"{sources.folder}: it has no findings. {sources.no_eeg}".strip())
    if model is None and not sources.settings.roles.pairs:
        return None
    if model is not None:  # it brings its own, so these are for the analyses alone
        given = replace(given, tmin=None, tmax=None, l_freq=None, h_freq=None, n_maps=None)
    with TemporaryDirectory() as folder:  # so that both kinds of report read the same files
        score(sources.to_score, given, model=model, out=folder, progress=progress)
        return read_outcome(Path(folder))


def _unscored(sources: Sources, prepared: Prepared | None, filed: FiledSession | None) -> Summary:
    """Describe recordings that have no findings, with the analyses' count of trials."""
    if filed is not None:
        return replace(filed.summary, counts=counts_of(prepared))
    return Summary(
        settings=sources.settings,
        mode="recording",
        counts=counts_of(prepared),
        seconds=sum(one.data.shape[1] / one.layout.sfreq for one in sources.recordings),
        recordings=tuple(one.name for one in sources.recordings),
        ch_names=tuple(prepared.erp.ch_names) if prepared else (),
        ending="end of file",
        as_planned=True,
    )


def _data(
    sources: Sources,
    outcome: StoredSession | None,
    prepared: Prepared | None,
    options: ReportOptions,
) -> Iterator[Block]:
    notes = [*sources.notes, *(prepared.notes if prepared else ())]
    if outcome:
        notes += outcome.summary.notices
        notes += [f"Noted at {note.onset:.0f} s: {note.text}" for note in outcome.summary.notes]
    if prepared:
        yield Text(
            f"The analyses below use the preset “{options.preset}” and the seed {options.seed}. "
            f"{prepared.method}"
        )
        yield trial_counts(sources.settings, prepared, outcome.summary if outcome else None)
        yield Numbers(
            "epochs",
            ["recording", "onset", "marker", "role", "status", "reaction_time_ms"],
            [
                [trial.recording, trial.onset, trial.marker, trial.role, trial.status, delay * 1e3]
                for trial, delay in zip(prepared.trials, prepared.reaction_times, strict=True)
            ],
        )
    if notes:
        yield Table("Notes", "", [], [[note] for note in dict.fromkeys(notes)])
