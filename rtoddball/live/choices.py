"""Choices from a live session, published as they are made."""

import threading
from collections.abc import Callable
from contextlib import closing

from rtoddball.core import arguments
from rtoddball.core.errors import InputError
from rtoddball.core.settings import Settings
from rtoddball.decoding.model import Model
from rtoddball.evidence.choices import Candidates
from rtoddball.live.monitor import Monitor
from rtoddball.session.choices import CHOICES, PathLike, Selection, Selections, chooser_for
from rtoddball.session.folder import check_absent
from rtoddball.session.inputs import checked_settings
from rtoddball.session.summary import Summary
from rtoddball.streams.acquisition import Acquisition
from rtoddball.streams.lsl import JsonOutlet

_DEFAULTS = Settings()


class ChoiceMonitor(Monitor):
    """A live session that publishes each choice as it is made. See :func:`choose`.

    Args:
        candidates: Each one's markers by its name, a shipped set's name, or a TOML file.
        settings: The streams, and any other options. Roles are not used.
        model: Trained on the same kind of stimuli.
        error_rate: The most wrong choices allowed, as a share of all selections.
        max_rounds: Answer "undecided" after this many rounds of stimuli.
        cue: A marker that begins a selection.
        out: The output folder, which also gets ``choices.tsv``.
        duration: End after this many seconds of EEG.
        network: Let LSL discovery reach other computers.
        results: The name of the LSL stream of choices.
        on_choice: Gets each one too, and may not block.
    """

    def __init__(
        self,
        candidates: Candidates | PathLike,
        settings: Settings = _DEFAULTS,
        *,
        model: Model | PathLike,
        error_rate: float = 0.05,
        max_rounds: int | None = None,
        cue: str | None = None,
        out: PathLike | None = None,
        duration: float | None = None,
        network: bool = False,
        results: str = "rtoddball-choices",
        on_choice: Callable[[Selection], None] | None = None,
    ) -> None:
        arguments.check_callbacks(on_choice=on_choice)
        if not results:
            raise InputError("The stream of choices needs a name.")
        self._selections = Selections(chooser_for(candidates, error_rate, max_rounds), cue)
        self._choices_name, self._on_choice = arguments.text("results", results), on_choice
        super().__init__(
            self._selections.settings(checked_settings(settings)),
            model=model,
            out=out,
            duration=duration,
            network=network,
            results=None,
            listener=self._selections,
        )
        if (folder := self._live.plan.out) is not None:
            check_absent(folder, CHOICES)

    @property
    def selections(self) -> tuple[Selection, ...]:
        """Those answered so far."""
        return tuple(self._selections.made)

    def run(self, stop: threading.Event | None = None) -> Summary:
        """Follow the streams until the planned end, or until stopped.

        Args:
            stop: Ends the session once set.
        """
        outlet = JsonOutlet(self._choices_name, "Choices", network=self._live.plan.network)

        def pass_on(selection: Selection) -> None:
            outlet.publish(selection.fields() | {"posterior": selection.posterior})
            self._save()
            if self._on_choice is not None:
                self._on_choice(selection)

        with closing(outlet):
            self._selections.on_choice = pass_on
            return super().run(stop)

    def _finish(self, acquisition: Acquisition, ending: str) -> None:
        super()._finish(acquisition, ending)
        session = self._live.session
        with session.surviving("The last selection"):
            self._selections.end()
        self._save()
        session.notice(*self._selections.result(session.summary()).summary.notices)

    def _save(self) -> None:
        if self._live.recorder is not None:
            self._live.recorder.put(CHOICES, self._selections.table())
