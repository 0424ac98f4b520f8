"""Reports on one subject and on a cohort: one HTML page each, with TSV tables beside it."""

from rtoddball.reporting.cohorts import cohort
from rtoddball.reporting.options import ReportOptions
from rtoddball.reporting.reports import report
from rtoddball.reporting.visits import Visit

__all__ = ["ReportOptions", "Visit", "cohort", "report"]
