from . import analysis
from .decoding.decoder import OddballDecoder
from .decoding.mixture import TopographicMixture
from .decoding.model import Model
from .errors import InputError
from .evidence.choices import Choice, Chooser
from .evidence.findings import Evidence, Finding
from .evidence.planning import trials_needed
from .files import read_recording, write_recording
from .protocols import load_protocol
from .protocols.presenter import Presenter
from .records import Cue, Layout, Marker, Recording, Trial
from .reporting import ReportOptions, Visit, cohort, report
from .roles import Roles
from .session.choosing import ChoiceMonitor, choose
from .session.conductor import Conductor
from .session.live import Monitor
from .session.offline import Scored, score
from .session.status import Status
from .session.summary import Summary
from .session.training import train
from .settings import Settings
from .simulators import replay, simulate
from .streams.diagnosis import diagnose_streams

__version__: str
__all__ = [
    "Choice",
    "ChoiceMonitor",
    "Chooser",
    "Conductor",
    "Cue",
    "Evidence",
    "Finding",
    "InputError",
    "Layout",
    "Marker",
    "Model",
    "Monitor",
    "OddballDecoder",
    "Presenter",
    "Recording",
    "ReportOptions",
    "Roles",
    "Scored",
    "Settings",
    "Status",
    "Summary",
    "TopographicMixture",
    "Trial",
    "Visit",
    "analysis",
    "choose",
    "cohort",
    "diagnose_streams",
    "load_protocol",
    "read_recording",
    "replay",
    "report",
    "score",
    "simulate",
    "train",
    "trials_needed",
    "write_recording",
]
