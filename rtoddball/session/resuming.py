"""Going on with a session that was stopped or killed."""

from dataclasses import fields
from pathlib import Path

from rtoddball.decoding.model import Model
from rtoddball.decoding.storage import encode
from rtoddball.engine.entries import Connected
from rtoddball.errors import InputError
from rtoddball.files.journal import RECORDING, History, is_journal, overridden
from rtoddball.files.journal_reader import JournalReader
from rtoddball.files.xdf_writer import XdfEncoder
from rtoddball.session import folder
from rtoddball.session.feed import Feed
from rtoddball.settings import Settings

_MAY_CHANGE = ("eeg", "markers")


class Earlier:
    """The part of a session that is already in its folder.

    Its settings and model hold for the rest too: evidence cannot be carried across a change.
    """

    def __init__(self, out: Path | None, given: Settings, model: Model | None) -> None:
        if out is None or not out.is_dir() or not is_journal(out):
            raise InputError(f"{out} holds no {RECORDING} to resume. Leave out --resume.")
        self._reader = JournalReader(out / RECORDING)
        self.history = History.of(self._reader)
        if self.history.as_planned:
            raise InputError(f"{out} reached its planned end. Start a new session.")
        stored = self.history.settings
        self.settings = overridden(stored, given)
        for name in (field.name for field in fields(Settings) if field.name not in _MAY_CHANGE):
            if getattr(self.settings, name) != getattr(stored, name):
                raise InputError(
                    f"{out} was recorded with another --{name.replace('_', '-')}, and is resumed "
                    "with its own settings. Leave the option out."
                )
        self.model = Model.load(out / folder.MODEL) if self.history.had_model else None
        if model is not None and (self.model is None or encode(model) != encode(self.model)):
            raise InputError(f"{out} was not recorded with this model. Leave out --model.")

    def replay(self, feed: Feed, encoder: XdfEncoder) -> tuple[tuple[Connected, ...], int]:
        """Bring a session to where this one was. Returns its streams and the file's whole bytes."""
        streams = []
        for entry in self._reader.entries(self.settings):
            feed(entry)
            encoder.count(entry)
            if isinstance(entry, Connected):
                streams.append(entry)
        return tuple(streams), self._reader.whole_bytes
