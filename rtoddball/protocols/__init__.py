"""Examinations: which sounds are played, in what order, and what the subject is told."""

from rtoddball.protocols.loading import SHIPPED, load_protocol
from rtoddball.protocols.protocol import Protocol
from rtoddball.protocols.schedule import Event, Schedule

__all__ = ["SHIPPED", "Event", "Protocol", "Schedule", "load_protocol"]
