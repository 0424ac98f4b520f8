"""The demo's subject, in a process of its own."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from rtoddball.core.children import Child, Gone, Parent
from rtoddball.core.errors import InputError
from rtoddball.core.tasks import Task
from rtoddball.simulators.faults import inject
from rtoddball.simulators.player import Player, chunk_length
from rtoddball.simulators.subject import Subject
from rtoddball.simulators.synthetic import Sitting

PROTOCOL = "role-swap"
SECONDS = 300.0
"""Of EEG, at the most."""
SPEED = 12.0

_SPARE = 3600.0
"""Seconds of EEG beyond the session's end. Another reader can start the subject long before the
session has connected, which would then wait for ever for the seconds that it missed."""


@contextmanager
def subject_on_lsl(name: str, kind: str) -> Iterator[None]:
    """Keep a subject streaming as ``name`` and ``name-markers``.

    The child ends when its input closes, so it goes even if this process is killed.
    """
    Subject(kind=kind)  # refuses a wrong kind here, where the message is seen
    child = Child(__name__)
    try:
        child.send((name, kind))
        if isinstance(gone := child.receive(None), Gone):
            raise InputError(f"The synthetic subject could not start: {gone.cause}")
        yield
    finally:
        child.close(0.0)


def serve(parent: Parent) -> None:
    """Be the child."""
    name, kind = next(orders := iter(parent))
    feed = Sitting(Subject(kind=kind)).feed(PROTOCOL, SECONDS + _SPARE)
    player = Player(inject(feed.in_chunks_of(chunk_length(SPEED)), ()), name=name, speed=SPEED)
    orphaned = threading.Event()
    playing = Task("Playing the subject", partial(player.run, orphaned), parent.send)
    try:
        parent.send(name)
        next(orders, None)
    finally:
        orphaned.set()
        playing.join()
