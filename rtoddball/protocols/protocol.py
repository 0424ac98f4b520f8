"""A protocol, and the drawing of its random sequence."""

import random
import secrets
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from rtoddball.errors import InputError
from rtoddball.protocols.schedule import Event, Schedule
from rtoddball.protocols.sounds import Clip, Sound

LEAD_IN = 1.0
"""Seconds from the protocol's marker to the first instruction."""
EXAMPLE_GAP = 0.6
"""Seconds of silence after each example."""
SETTLE = 1.5
"""Seconds of quiet before and after each block's trials, so that no epoch holds speech."""
_SWEEPS = 20


@dataclass(frozen=True, kw_only=True)
class Block:
    """An instruction and the run of trials that follows it."""

    stimuli: Mapping[str, str]
    """The stimulus of each role."""
    counts: Mapping[str, int]
    """The number of trials of each role."""
    standards_before: tuple[int, int]
    """The fewest and the most standards before each rare sound."""
    interval: tuple[float, float]
    """The shortest and the longest time between onsets, in seconds."""
    say: str
    speech: Clip | None
    pause: float
    """Seconds left for the operator to speak, where there is no recorded ``speech``."""
    examples: int

    def draw_roles(self, rng: random.Random) -> list[str]:
        """Draw the order of the trials.

        Which rare sounds are targets is a uniform permutation, independent of their places. The
        evidence for a target-distractor difference rests on that.
        """
        rare = [role for role in ("target", "distractor") for _ in range(self.counts.get(role, 0))]
        rng.shuffle(rare)
        *gaps, tail = _draw_gaps(
            len(rare), self.counts.get("standard", 0), *self.standards_before, rng
        )
        roles = []
        for gap, role in zip(gaps, rare, strict=True):
            roles += ["standard"] * gap + [role]
        return roles + ["standard"] * tail


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """An examination, as :func:`load_protocol` reads it."""

    name: str
    description: str
    stimuli: Mapping[str, Sound]
    blocks: tuple[Block, ...]
    rounds: int
    """Each round plays every block once, which keeps instructions balanced at any early stop."""
    shuffled: bool

    @property
    def n_trials(self) -> int:
        """The planned length."""
        return self.rounds * sum(sum(block.counts.values()) for block in self.blocks)

    def schedule(self, seed: int | None = None) -> Schedule:
        """Draw a sequence. The same seed gives the same one; None picks a fresh seed."""
        seed = secrets.randbelow(10**9) if seed is None else int(seed)
        if seed < 0:
            raise InputError(f"The seed is {seed}; it must be 0 or more.")
        rng = random.Random(seed)
        events = [Event(0.0, f"protocol/{self.name}/{self.n_trials}/seed={seed}")]
        now = LEAD_IN
        for _ in range(self.rounds):
            blocks = rng.sample(self.blocks, len(self.blocks)) if self.shuffled else self.blocks
            for block in blocks:
                for length, marker, details in self._steps(block, rng):
                    events.append(Event(round(now, 3), marker, **details))
                    now += length
                now += SETTLE
        return Schedule(name=self.name, seed=seed, events=tuple(events), duration=round(now, 3))

    def _steps(self, block: Block, rng: random.Random) -> Iterator[tuple[float, str, dict]]:
        """Yield the length, marker and other fields of each of a block's events."""
        if counted := block.stimuli.get("target"):
            sound, speech = self.stimuli[counted], block.speech
            lengths = [speech.duration + EXAMPLE_GAP if speech else block.pause]
            lengths += [sound.duration + EXAMPLE_GAP] * block.examples
            lengths[-1] += SETTLE
            told = {"sound": speech} if speech else {"say": block.say}
            yield lengths[0], f"instruction/{counted}", told
            for length in lengths[1:]:
                yield length, f"example/{counted}", {"stimulus": counted, "sound": sound}
        for role in block.draw_roles(rng):
            name = block.stimuli[role]
            played = {"role": role, "stimulus": name, "sound": self.stimuli[name]}
            yield round(rng.uniform(*block.interval), 3), f"{role}/{name}", played


def _draw_gaps(n_rare: int, total: int, fewest: int, most: int, rng: random.Random) -> list[int]:
    """Split ``total`` standards into a run before each rare sound, and one after the last.

    Redrawing how two runs share their sum is a Gibbs step toward the uniform distribution over
    all allowed splits, which makes the next rare sound as hard to foresee as the limits permit.
    """
    floors = [fewest] * n_rare + [0]
    gaps, spare = floors.copy(), total - sum(floors)
    while spare:
        for index in [index for index, gap in enumerate(gaps) if gap < most][:spare]:
            gaps[index] += 1
            spare -= 1
    order = list(range(len(gaps)))
    for _ in range(_SWEEPS):
        rng.shuffle(order)
        for a, b in zip(order[::2], order[1::2], strict=False):
            both = gaps[a] + gaps[b]
            gaps[a] = rng.randint(max(floors[a], both - most), min(most, both - floors[b]))
            gaps[b] = both - gaps[a]
    return gaps
