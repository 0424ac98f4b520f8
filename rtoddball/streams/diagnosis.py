"""Listening to streams for a few seconds, to say what is wrong before a session."""

import math
import time
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtoddball.core import arguments
from rtoddball.core.entries import Entry, Offset, Samples, SessionEvent
from rtoddball.core.errors import InputError, listing
from rtoddball.core.notices import Notice
from rtoddball.core.records import Floats, Layout
from rtoddball.core.settings import Settings
from rtoddball.core.stream_info import Stream, layout_of, marker_channel_of
from rtoddball.engine.epocher import Epocher
from rtoddball.engine.health import survey, unit_notice
from rtoddball.engine.marker_decoder import MarkerDecoder
from rtoddball.engine.preprocessing import Preprocessing
from rtoddball.engine.timeline import UNIX_MILLISECONDS, UNIX_REMEDY, UNIX_SECONDS
from rtoddball.engine.triggers.channels import TriggerChannels, trigger_indices
from rtoddball.streams.discovery import Finder
from rtoddball.streams.inlet import Inlet
from rtoddball.streams.lsl import load_pylsl
from rtoddball.streams.unasked import plays_when_read

_DEFAULTS = Settings()
_DISCOVERY = 1.5
_ASTRAY = 5.0  # seconds between a stamp and its arrival


@dataclass(frozen=True)
class Diagnosis:
    """What listening to a stream showed."""

    stream: Stream
    """What it says about itself."""
    facts: dict[str, str] = field(default_factory=dict)
    """What was measured, by title. Empty if it was only listed."""
    problems: list[Notice] = field(default_factory=list)
    """What would harm a session, each with its remedy."""

    def _warn(self, code: str, text: str) -> None:
        self.problems.append(Notice(code, "warning", text))


def diagnose_streams(
    settings: Settings = _DEFAULTS, *, seconds: float = 4.0, network: bool = False
) -> list[Diagnosis]:
    """List the LSL streams, and listen to those of EEG or markers.

    A protocol that plays only while it is read is listed and left waiting.

    Args:
        settings: How a session would read the streams. If they name any, others are left alone.
        seconds: How long to listen; 0 only lists.
        network: Let discovery reach other computers.
    """
    arguments.instance("settings", settings, Settings)
    seconds = arguments.number("seconds", seconds, 0, math.inf, "s")
    finder = Finder(network=arguments.flag("network", network))
    time.sleep(_DISCOVERY)
    found = sorted(finder.look().items(), key=lambda item: (item[0].name, item[0].uid))
    if named := [name for name in (settings.eeg, *settings.markers) if name is not None]:
        found = [(stream, info) for stream, info in found if any(map(stream.is_called, named))]
    diagnoses = [Diagnosis(stream) for stream, _ in found]
    with ThreadPoolExecutor(max(1, len(found))) as threads:
        listening = [
            threads.submit(_listen, diagnosis, info, settings, seconds)
            for diagnosis, (stream, info) in zip(diagnoses, found, strict=True)
            if seconds > 0 and (named or stream.is_eeg or stream.is_markers)
        ]
    for future in listening:
        future.result()
    for diagnosis in diagnoses:
        this = diagnosis.stream
        if sum((s.name, s.type) == (this.name, this.type) for s, _ in found) > 1:
            diagnosis._warn(
                "twin",
                f"Another stream has this name. Close the stale one, or pick this by {this.uid}.",
            )
    return diagnoses


def _listen(diagnosis: Diagnosis, info: Any, settings: Settings, seconds: float) -> None:
    stream, clock = diagnosis.stream, load_pylsl().local_clock
    if plays_when_read(stream):
        diagnosis.facts["markers"] = "not listened to, which would start its protocol"
        return
    is_eeg = stream.can_be_eeg and not stream.is_markers
    heard: list[tuple[Entry, float]] = []
    try:
        inlet = Inlet(info)
        inlet.open()
    except ConnectionError:
        diagnosis._warn(
            "stream-lost", "It is listed, but does not answer. It may have just closed."
        )
        return
    inlet.start(0, lambda entry: heard.append((entry, clock())), eeg=is_eeg)
    time.sleep(seconds)
    if inlet.lost:
        diagnosis._warn("stream-lost", "It has closed.")
    elif is_eeg and inlet.stalled:
        diagnosis._warn("stream-stalled", "No samples are arriving.")
    inlet.close()
    diagnosis.problems.extend(e.notice for e, _ in heard if isinstance(e, SessionEvent))
    chunks = [(entry, when) for entry, when in heard if isinstance(entry, Samples)]
    offsets = [entry.value for entry, _ in heard if isinstance(entry, Offset)]
    _check_clock(diagnosis, chunks, offsets, settings, eeg=is_eeg)
    try:
        if not is_eeg:
            decoder = MarkerDecoder(stream.sfreq, marker_channel_of(inlet.xml, settings), settings)
            found = (m for entry, _ in chunks for m in decoder.push(entry.values, entry.stamps))
            diagnosis.facts["markers"] = _tally(text for _, text in found)
        elif chunks:
            values = np.concatenate([entry.values for entry, _ in chunks])
            stamps = np.concatenate([entry.stamps for entry, _ in chunks])
            _check_signal(diagnosis, layout_of(inlet.xml, settings), settings, values, stamps)
    except InputError as error:
        diagnosis._warn("stream-refused", f"It cannot be used: {error}")


def _check_clock(
    diagnosis: Diagnosis,
    chunks: list[tuple[Samples, float]],
    offsets: list[float],
    settings: Settings,
    *,
    eeg: bool,
) -> None:
    if not offsets:
        diagnosis._warn("clock-unread", "Its clock cannot be read. Let LSL through its firewall.")
        return
    diagnosis.facts["clock offset"] = f"{round(offsets[-1] * 1e3, 1) + 0:,.1f} ms (is corrected)"
    if not chunks:
        return
    newest, arrival = chunks[-1][0].stamps[-1], chunks[-1][1]
    option = "--eeg-clock" if eeg else "--marker-clock"
    if (settings.eeg_clock if eeg else settings.marker_clock) in ("unix", "arrival"):
        return
    if newest > UNIX_SECONDS:
        unit = "milliseconds" if newest > UNIX_MILLISECONDS else "seconds"
        if settings.eeg_clock != "unix":
            remedy = UNIX_REMEDY.replace("--eeg-clock", option)
            diagnosis._warn("clock-mismatch", f"It is stamped in Unix {unit}. {remedy}")
    elif abs(age := arrival - newest - offsets[-1]) > _ASTRAY:
        diagnosis._warn(
            "clock-mismatch",
            f"Its stamps are {abs(age):.3g} s {'behind' if age > 0 else 'ahead of'} its clock. "
            "Unless it is a fast replay, make its sender stamp with LSL's local_clock(), or pass "
            f"{option} arrival.",
        )


def _check_signal(
    diagnosis: Diagnosis, layout: Layout, settings: Settings, values: Floats, stamps: Floats
) -> None:
    facts, problems = diagnosis.facts, diagnosis.problems
    epocher = Epocher(layout, settings, Preprocessing())
    stamps = stamps / 1e3 if stamps[0] > UNIX_MILLISECONDS else stamps
    list(epocher.push(values, stamps))
    clock, electrodes = epocher.buffer.clock, survey(epocher)
    facts["rate"] = (
        f"{clock.sfreq:.2f} Hz measured, {layout.sfreq:g} Hz declared; "
        f"stamps jitter by {clock.jitter * 1e3:.1f} ms"
    )
    if abs(clock.sfreq / layout.sfreq - 1) > 0.01:
        diagnosis._warn(
            "rate", "Its real rate is far from the declared one. Check the sender's setting."
        )
    if clock.n_gaps:
        diagnosis._warn("gaps", f"Samples are being lost; gaps in these seconds: {clock.n_gaps}.")
    selection = epocher.selection
    facts["channels"] = listing(selection.ch_names, 70)
    if selection.left_out:
        facts["left out"] = listing(selection.left_out)
    units = {layout.units[pick] for pick in selection.picks} - {""} if layout.units else ()
    facts["unit"] = settings.unit or ", ".join(sorted(units)) or "not declared; taken as µV"
    if not math.isnan(electrodes.typical):
        facts["amplitude"] = f"{electrodes.typical * 1e6:.3g} µV peak to peak"
    if notice := unit_notice(electrodes.typical, corrected=settings.unit is None):
        problems.append(notice)
    for name, why in electrodes.faults.items():
        diagnosis._warn("bad-electrode", f"Electrode {name!r} is {why}.")
    if triggers := TriggerChannels(layout, settings):
        pulses = triggers.push(values, stamps) + triggers.finish()
        names = listing(layout.ch_names[index] for index in trigger_indices(layout, settings))
        facts["triggers"] = f"on {names}: {_tally(pulse.text for pulse in pulses)}"
        problems += triggers.notices()


def _tally(markers: Iterable[str]) -> str:
    counts = Counter(markers).most_common(20)
    return ", ".join(f"{listing([text])} × {n}" for text, n in counts) or "none in these seconds"
