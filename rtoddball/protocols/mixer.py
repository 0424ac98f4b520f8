"""Laying a schedule's sounds into one continuous stream, and telling when each frame is heard."""

from collections import deque
from statistics import median

from rtoddball.protocols.schedule import Schedule
from rtoddball.records import Floats

_MEMORY = 5.0
"""Seconds of readings behind each time: enough to smooth them, too few for clocks to drift."""
_JUMP = 0.005
"""Seconds by which the readings must move, at the least, to show a gap that nobody reported."""
_CONFIRM = 4
"""Readings in a row that must agree on it."""


class Mixer:
    """Fills audio buffers. Onsets are exact to the frame, whatever the buffers' sizes."""

    def __init__(self, schedule: Schedule, rate: int) -> None:
        sounds = {event.sound for event in schedule.events}
        waves = {sound: sound.render(rate) for sound in sounds if sound is not None}
        self._coming = deque(
            (round(event.onset * rate), index, waves[event.sound] if event.sound else None)
            for index, event in enumerate(schedule.events)
        )
        self._end = round(schedule.duration * rate)
        self._position = 0
        self._sounding: list[Floats] = []

    @property
    def finished(self) -> bool:
        """Whether the whole schedule has been written."""
        return self._position >= self._end and not self._coming

    def fill(self, buffer: Floats, *, hold: bool = False) -> list[tuple[int, int]]:
        """Write ``(n_frames, 1 or 2)`` samples; return each new event's index and frame in them.

        With ``hold`` the schedule stands still, though a sound that has begun is finished.
        """
        buffer[:] = 0
        parts, started = [(0, wave) for wave in self._sounding], []
        if not hold:
            while self._coming and self._coming[0][0] < self._position + len(buffer):
                frame, index, wave = self._coming.popleft()
                started.append((index, frame - self._position))
                if wave is not None:
                    parts.append((frame - self._position, wave))
            self._position += len(buffer)
        self._sounding = []
        for start, wave in parts:
            room = len(buffer) - start
            part = wave[:room] if buffer.shape[1] == 2 else wave[:room].mean(axis=1, keepdims=True)
            buffer[start : start + len(part)] += part
            if len(wave) > room:
                self._sounding.append(wave[room:])
        return started


class OutputClock:
    """Turns the driver's noisy readings into the time at which a frame leaves the buffer.

    While the stream runs unbroken, ``time - frame / rate`` is all but constant, so its median is
    far steadier than one reading. An underrun shifts it, and starts a new stretch.
    """

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._stretches: list[list[tuple[int, float]]] = []
        self._flagged = False

    def add(self, frame: int, time: float, *, underrun: bool = False) -> int | None:
        """Note that ``frame`` is due at ``time``. After a gap, return the first frame past it."""
        reading = (frame, time - frame / self._rate)
        repeated, self._flagged = self._flagged, underrun
        if not self._stretches:
            self._stretches.append([reading])
            return None
        stretch = self._stretches[-1]
        # Drivers flag every buffer that they ask for while refilling.
        if underrun and not (repeated and abs(reading[1] - stretch[-1][1]) < _JUMP):
            self._stretches.append([reading])
            return frame
        stretch.append(reading)
        while stretch[0][0] < frame - _MEMORY * self._rate:
            del stretch[0]
        if not _has_jumped([origin for _, origin in stretch]):
            return None
        self._stretches.append(stretch[-_CONFIRM:])
        del stretch[-_CONFIRM:]
        return self._stretches[-1][0][0]

    def time_of(self, frame: int) -> float | None:
        """Return when ``frame`` leaves, or None until the readings after it have confirmed that.

        Ask in order of frame: what is behind is forgotten.
        """
        recent = [reading for stretch in self._stretches for reading in stretch[-_CONFIRM:]]
        if len(recent) < _CONFIRM or recent[-_CONFIRM][0] < frame:
            return None
        while len(self._stretches) > 1 and self._stretches[1][0][0] <= frame:
            del self._stretches[0]
        return frame / self._rate + median(origin for _, origin in self._stretches[0])


def _has_jumped(origins: list[float]) -> bool:
    """Tell whether the last readings all lie to one side of the others, beyond their scatter."""
    before, last = origins[:-_CONFIRM], origins[-_CONFIRM:]
    if len(before) < _CONFIRM:
        return False
    usual = median(before)
    limit = max(_JUMP, 6 * median(abs(origin - usual) for origin in before))
    return min(last) > usual + limit or max(last) < usual - limit
