"""Publishing results for other programs."""

import json
import time
from collections.abc import Mapping

from rtoddball.streams.lsl import load_pylsl

_LINGER = 0.3  # seconds; an inlet cannot read what is queued once its source has closed


class JsonOutlet:
    """An irregular LSL stream of one JSON object a sample."""

    def __init__(self, name: str, kind: str, *, network: bool = False) -> None:
        lsl = load_pylsl(network=network)
        info = lsl.StreamInfo(name, kind, 1, 0.0, "string", f"rtoddball-output-{kind}-{name}")
        self._outlet = lsl.StreamOutlet(info)

    def publish(self, fields: Mapping[str, object], stamp: float = 0.0) -> None:
        """Send an object, stamped with this computer's LSL time ``stamp`` or else with now."""
        self._outlet.push_sample([json.dumps(fields)], stamp)

    def close(self) -> None:
        if self._outlet.have_consumers():
            time.sleep(_LINGER)
        del self._outlet
