"""Writing a chart page, with whatever appendix there is so far."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from rtoddball.core.atomic import write_atomically
from rtoddball.core.errors import InputError
from rtoddball.patients.folders import FiledSession, is_filed, open_folder
from rtoddball.patients.record import PatientRecord, StoredVisit
from rtoddball.protocols.exam import STEPS
from rtoddball.reporting.charts.chart import Chart
from rtoddball.reporting.charts.circumstances import when
from rtoddball.reporting.charts.course import course_chart
from rtoddball.reporting.charts.ladder import session_chart, visit_chart
from rtoddball.reporting.charts.pdf import chart_pdf
from rtoddball.reporting.drawing import house_style
from rtoddball.reporting.page import Section, make_folder, write_page

PAGE, PDF = "report.html", "report.pdf"
TABLES = (
    *("findings", "evidence", "epochs", "averages", "erp", "gfp", "time_frequency", "effects"),
    *("maps", "posteriors", "map_labels", "map_tests", "map_periods", "components"),
    *("peaks", "reliability", "latency_correlation"),
)


def chart(folder: Path, out: Path | None = None, *, negative_up: bool = False) -> Path:
    """Write the chart page of a session, a visit or a patient, and return ``report.html``."""
    if (opened := open_folder(folder)) is None:
        raise InputError(f"{folder} is not the folder of a session, a visit or a patient.")
    check_not_anothers(out := out or folder, [folder])
    make_folder(out)
    return write_chart(out, chart_of(opened, negative_up), links=links_of(opened, out))


def check_not_anothers(out: Path, sources: Sequence[object]) -> None:
    """Refuse to put a page in a patient's record, but for the page of that very folder."""
    own = len(sources) == 1 and isinstance(sources[0], Path) and sources[0].resolve()
    if out.resolve() != own and is_filed(out):
        raise InputError(f"{out} is in a patient's record, and takes only its own report.")


def chart_of(opened: FiledSession | StoredVisit | PatientRecord, negative_up: bool) -> Chart:
    """Word and draw the page."""
    with house_style():
        if isinstance(opened, FiledSession):
            return session_chart(opened, negative_up=negative_up)
        if isinstance(opened, StoredVisit):
            return visit_chart(opened, negative_up=negative_up)
        return course_chart(opened, negative_up=negative_up)


def links_of(opened: FiledSession | StoredVisit | PatientRecord, out: Path) -> dict[str, str]:
    """Return the titles, by address, of the pages one level down that have been written."""
    titles = {}
    if isinstance(opened, PatientRecord):
        titles = {visit.folder.name: when(visit.record.start) for visit in opened.visits}
    elif isinstance(opened, StoredVisit):
        titles = {
            Path(step.folder).name: STEPS[step.step].title if step.step in STEPS else step.step
            for step in opened.record.steps
            if step.folder
        }
    return {f"{name}/{PAGE}": text for name, text in titles.items() if (out / name / PAGE).exists()}


def write_chart(
    out: Path,
    page: Chart,
    sections: Sequence[Section] = (),
    *,
    links: Mapping[str, str] | None = None,
    pdf: bool = True,
) -> Path:
    """Write ``report.html`` and its tables, and ``report.pdf`` unless that stands already."""
    if pdf:
        write_atomically(out / PDF, chart_pdf(page))
    return write_page(out, "report", sections, TABLES, chart=page, links=links or {})
