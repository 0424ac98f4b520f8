import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtoddball.engine.triggers import TriggerDecoder


@given(
    pulses=st.lists(st.tuples(st.integers(1, 200), st.integers(1, 30)), max_size=10),
    idle=st.sampled_from([0, 255, 65280]),
    size=st.integers(1, 100),
)
def test_each_pulse_is_one_marker_however_held_and_chunked(pulses, idle, size):
    values, expected = [idle] * 40, []
    for code, held in pulses:
        expected.append((len(values), code))
        values += [code] * held + [idle] * 40
    decoder, values = TriggerDecoder(), np.array(values, float)
    chunks = (values[at : at + size] for at in range(0, len(values), size))
    assert [pulse for chunk in chunks for pulse in decoder.push(chunk)] == expected


def test_the_mask_hides_status_bits():
    values = np.array([0x100, 0x100, 0x102, 0x202, 0x200, 0x201, np.nan])
    assert TriggerDecoder(0xFF).push(values) == [(2, 2), (5, 1)]


def test_a_recording_that_begins_inside_a_pulse_loses_no_later_one():
    values = np.array([1] * 3 + [0] * 20 + [1] * 3 + [0] * 5)
    assert TriggerDecoder().push(values) == [(23, 1)]
