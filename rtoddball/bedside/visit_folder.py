"""Where an open visit's record is kept: in its own folder, or while that fails, in a spare one."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rtoddball.core.errors import InputError
from rtoddball.core.notices import Notice, trace_of
from rtoddball.live.storage import spare_folders
from rtoddball.patients.record import VisitRecord, read_visit
from rtoddball.session.folder import VISIT, OutputFolder


class VisitFolder:
    """Holds a visit's folder, against any other program, until :meth:`release`."""

    def __init__(self, path: Path) -> None:
        try:
            self._own = OutputFolder(path, reopened=True)
        except InputError:
            raise InputError(f"The visit in {path} is open in another window.") from None
        self._spare: OutputFolder | None = None
        self._rescued: VisitRecord | None = None
        self._released = False
        self._last_place: Path | None = None
        self.trouble: Notice | None = None
        """Why the record in the visit's own folder is behind, if it is."""

    @property
    def place(self) -> Path | None:
        """Where the record is, and the next step belongs; None if no path leads there any more."""
        if self._released:
            return self._last_place
        held = (one for one in (self._spare, self._own) if one is not None and one.held)
        return next((one.path for one in held), None)

    @property
    def current(self) -> bool:
        """Whether the visit's own folder still has the record as it was last saved."""
        return self._released or (self.trouble is None and self._own.has(VISIT))

    def write(self, record: VisitRecord) -> None:
        """Save the record in the visit's own folder, or raise ``OSError``."""
        self._own.write(VISIT, record.to_json())

    def save(self, record: VisitRecord) -> None:
        """Save the record wherever that is possible. A failure is kept in ``trouble``."""
        if not self._own.held:
            self._take_back(record)
        try:
            self.write(record)
        except OSError as error:
            self._own.overwrite_if_possible(VISIT, record.to_json())
            text = f"The visit could NOT be saved in {self._own.path}: {error.strerror}."
            if (spare := self._rescue(record)) is None:
                self.trouble = Notice("visit-unsaved", "data-loss", text, trace_of(error))
            else:
                text += f" It goes on in {spare}; keep that folder too."
                self.trouble = Notice("moved", "warning", text, trace_of(error))
        else:
            self.trouble = None
            self._replace_spare(None)

    def release(self, *, keep: bool) -> None:
        """Let others have the visit, and unless it is to be kept, delete what this made."""
        self._last_place, self._released = self.place, True
        for folder in filter(None, (self._own, self._spare)):
            folder.release() if keep else folder.discard(folder_too=True)

    def _take_back(self, record: VisitRecord) -> None:
        """Hold the visit's folder again if a copy of it, or its disk, has been put back."""
        with suppress(InputError, OSError):  # then it is not back, which the caller tells
            there = read_visit(self._own.path).record
            same = (there.patient, there.started) == (record.patient, record.started)
            ids = [{step.session_id for step in one.steps} for one in (there, record)]
            if same and ids[0] <= ids[1] and set(there.notes) <= set(record.notes):
                lost, self._own = self._own, OutputFolder(self._own.path, reopened=True)
                lost.release()

    def _rescue(self, record: VisitRecord) -> Path | None:
        if self._spare is not None:
            if record == self._rescued and self._spare.has(VISIT):
                return self._spare.path
            if self._copied(record, self._spare):
                return self._spare.path
        for spare in spare_folders(record.patient, 0):
            if self._copied(record, spare):
                self._replace_spare(spare)
                return spare.path
            spare.discard(folder_too=True)
        return None

    def _copied(self, record: VisitRecord, spare: OutputFolder) -> bool:
        """Write the record so that it finds each step from there, even once it has been moved."""

        def seen_from_there(folder: str) -> str:
            path = self._own.path / folder
            return path.name if path.parent == spare.path else str(path)

        steps = (replace(s, folder=s.folder and seen_from_there(s.folder)) for s in record.steps)
        with suppress(OSError):  # the caller tries elsewhere, or tells the user
            spare.write(VISIT, replace(record, steps=tuple(steps)).to_json())
            self._rescued = record
            return True
        return False

    def _replace_spare(self, spare: OutputFolder | None) -> None:
        """The steps that were recorded in the old one stay there, where the record finds them."""
        if self._spare is not None:
            with suppress(OSError):  # an older copy of the record does no harm
                self._spare.discard(folder_too=True)
        self._spare = spare
