"""Analysing many subjects or visits, in parallel, and each only once."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from rtoddball.analysis.conditions import Unsupported
from rtoddball.analysis.contrasts import Contrast
from rtoddball.core import arguments
from rtoddball.core.errors import InputError
from rtoddball.core.records import Floats
from rtoddball.core.settings import Settings
from rtoddball.patients.record import read_visit
from rtoddball.patients.visits import Visit, distinct_visits, find_visits
from rtoddball.reporting.analyses import SubjectAnalyses
from rtoddball.reporting.cohorts import cache as visit_results
from rtoddball.reporting.cohorts.cache import VisitResult, result_path
from rtoddball.reporting.cohorts.page import write_cohort_page
from rtoddball.reporting.cohorts.workers import outcomes
from rtoddball.reporting.options import ReportOptions
from rtoddball.reporting.page import make_folder
from rtoddball.reporting.sources import open_sources
from rtoddball.session.inputs import checked_settings

_DEFAULTS, _OPTIONS = Settings(), ReportOptions()


@dataclass(frozen=True, kw_only=True)
class Cohort:
    """What became of each visit, by name."""

    page: Path
    """``cohort.html``; its tables are beside it."""
    computed: tuple[str, ...]
    """The visits that this call analysed."""
    reused: tuple[str, ...]
    """The visits whose results an earlier call had kept."""
    failed: Mapping[str, str]
    """The visits that were left out, with the reason."""
    subjects: tuple[str, ...] = ()
    """The people who were counted: those with a visit that could be analysed."""


def cohort(
    visits: str | os.PathLike[str] | Sequence[str | os.PathLike[str] | Visit],
    settings: Settings = _DEFAULTS,
    *,
    out: str | os.PathLike[str],
    options: ReportOptions = _OPTIONS,
    n_jobs: int | None = None,
    progress: Callable[[str, float], None] = lambda step, done: None,
) -> Cohort:
    """Write ``cohort.html`` and its tables for a records folder, a BIDS folder or a list.

    The work goes through joblib, so ``joblib.parallel_config(backend="dask")`` sends it to a
    cluster. Workers must be able to read the recordings; only this process writes to ``out``.
    If a worker or the scheduler dies, the finished visits are kept and the rest are named.

    Args:
        visits: A records folder, a BIDS folder, or several visits. Any other path is one person.
        settings: The roles, and how to read the recordings. They hold for every visit.
        out: The folder to write to. Visits that it already holds are not analysed again.
        options: The analyses' preset, windows and permutations.
        n_jobs: How many visits to analyse at a time. None leaves it to joblib's backend.
        progress: Gets the name of each step, and the share of the visits that is done.

    Raises:
        InputError: If someone would be counted twice, or no visit can be analysed.
    """
    arguments.check_callbacks(progress=progress)
    arguments.instance("options", options, ReportOptions)
    settings, out = checked_settings(settings), arguments.path("out", out)
    n_jobs = None if n_jobs is None else arguments.whole("n_jobs", n_jobs)
    given = [visits] if isinstance(visits, os.PathLike) else arguments.several("visits", visits)
    paths = [arguments.path("visits", one) for one in given if not isinstance(one, Visit)]
    everyone = [one for one in given if isinstance(one, Visit)] + find_visits(paths)
    everyone = distinct_visits(everyone)
    if not everyone:
        raise InputError("The cohort is empty. Name a BIDS folder, some recordings or a --list.")
    if settings.events is not None:
        raise InputError("One --events table cannot serve a cohort. Put one beside each recording.")
    options.preset_for(settings)
    make_folder(out)

    stamps = {visit: visit_results.fingerprint(visit, settings, options) for visit in everyone}
    kept = {visit: visit_results.load(result_path(out, visit), stamps[visit]) for visit in everyone}
    results: dict[Visit, VisitResult | str] = {v: one for v, one in kept.items() if one}
    waiting = [visit for visit in everyone if visit not in results]
    progress("Analysing visits", len(results) / len(everyone))
    jobs = {
        number: partial(_attempt, [path.absolute() for path in visit.paths], settings, options)
        for number, visit in enumerate(waiting)
    }
    for number, result in outcomes(jobs, n_jobs):
        results[visit := waiting[number]] = result
        if isinstance(result, VisitResult):
            visit_results.save(result_path(out, visit), result, stamps[visit])
        progress(f"Analysed {visit.name}", len(results) / len(everyone))

    failed = {v.name: why for v in everyone if isinstance(why := results[v], str)}
    records = [read_visit(visit.folder).record for visit in everyone if visit.folder]
    if len(failed) == len(everyone) and not records:
        reasons = "\n".join(f"{name}: {why}" for name, why in failed.items())
        raise InputError(f"No visit could be analysed.\n{reasons}")
    return Cohort(
        page=write_cohort_page(out, {v: results[v] for v in everyone}, settings, options, records),
        computed=tuple(visit.name for visit in waiting if visit.name not in failed),
        reused=tuple(visit.name for visit in everyone if kept[visit]),
        failed=failed,
        subjects=tuple(dict.fromkeys(v.subject for v in everyone if v.name not in failed)),
    )


def _attempt(paths: list[Path], settings: Settings, options: ReportOptions) -> VisitResult | str:
    if not paths:
        return "It has no recording of the step that is analysed, which --task chooses."
    try:
        return _analyse(paths, settings, options)
    except InputError as error:
        return str(error)
    except Exception as error:  # whatever one file does to a reader, the others go on
        return f"{type(error).__name__}: {error}"


def _analyse(paths: list[Path], settings: Settings, options: ReportOptions) -> VisitResult:
    sources = open_sources(paths, settings)
    sources.check(options)
    subject = SubjectAnalyses(sources.prepared(options), sources.settings, options)
    notes = [*sources.notes, *subject.prepared.notes]
    erp = subject.erp
    tfr: dict[str, Contrast] = {}
    peaks: Floats = np.empty((3, 0))
    try:
        tfr = subject.tfr
    except Unsupported as reason:
        notes.append(f"No time–frequency statistics. {reason}")
    try:
        found = subject.peaks
        peaks = np.array([found.latency, found.amplitude, found.fixed_amplitude])[:, found.searched]
    except Unsupported as reason:
        notes.append(f"No single-trial peaks. {reason}")
    return VisitResult(
        n_trials=len(subject.prepared.trials),
        n_kept=len(subject.prepared.kept),
        erp=erp,
        tfr=tfr,
        peaks=peaks,
        notes=tuple(notes),
    )
