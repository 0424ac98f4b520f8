"""Writing the protocols that are made for one person: their own name, and questions to them."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from rtoddball.core import arguments
from rtoddball.core.arguments import PathLike
from rtoddball.core.errors import InputError
from rtoddball.protocols.sounds import Clip
from rtoddball.protocols.speech import at_level, trimmed, write_file, write_wav

OTHER_NAMES = range(3, 10)

_OWN_NAME = "own-name.toml"
_OWN_TRIALS, _ROUNDS = 10, 5
_LONGEST_NAME = 1.5
_LEVEL = 0.1
"""The root mean square of every name, so that none stands out by its loudness."""


def write_own_name(
    folder: PathLike, own: PathLike | Clip, others: Sequence[PathLike | Clip]
) -> Path:
    """Write a protocol that plays a person's name among others, each as often; return its file.

    The names are trimmed, brought to one level, and copied beside it as ``own.wav``,
    ``other-1.wav`` and so on. No file's name gets into the protocol, a marker or a message.

    Args:
        folder: Where to write. It then holds the spoken name, so keep it out of what is shared.
        own: A WAV file of the person's name.
        others: WAV files of 3 to 9 names that mean nothing to them, in the same voice.
    """
    if isinstance(others, str | os.PathLike) or len(others) not in OTHER_NAMES:
        raise InputError("Give a list of 3 to 9 other names, so that the own name is a rare one.")
    sounds = {"own": spoken_name(own, "The own name")} | {
        f"other-{n}": spoken_name(other, f"Other name {n}") for n, other in enumerate(others, 1)
    }
    if len({sound.samples.tobytes() for sound in sounds.values()}) < len(sounds):
        raise InputError("Two of the names are the same recording. Give each name its own.")
    level = min(sound.samples.std() for sound in sounds.values())  # a peak may hold one down
    shortest = round(max(700, 1e3 * max(sound.duration for sound in sounds.values())) + 500)
    files = "".join(f'{name} = {{ file = "{name}.wav" }}\n' for name in sounds)
    text = f"""format = 1
description = "Does the brain tell the person's own name from others? There is nothing to do."
rounds = {_ROUNDS}

[stimuli]
{files}
[[blocks]]
passive = true
target = "own"
standard = {json.dumps(list(sounds)[1:])}
targets = {_OWN_TRIALS}
standards = {_OWN_TRIALS * len(others)}
interval_ms = [{shortest}, {shortest + 300}]
"""
    earlier = names_in(Path(folder))
    for path in (Path(folder, f"{name}.wav") for name in sounds):
        if path.exists() and not earlier:
            raise InputError(f"{path} is in the way, and is never overwritten. Move it elsewhere.")
    for name, sound in sounds.items():
        write_wav(Path(folder, f"{name}.wav"), sound.samples * level / sound.samples.std())
    path = write_file(Path(folder, _OWN_NAME), text.encode())
    for unused in earlier[len(sounds) :]:
        unused.unlink()
    return path


def write_questions(folder: PathLike, questions: Sequence[str]) -> Path:
    """Write the protocol ``yes-no`` with questions after its known ones; return its file.

    Args:
        folder: Where to write.
        questions: Each one's words. They are kept with the session, so put no name in them.
    """
    questions = [questions] if isinstance(questions, str) else questions
    text = Path(__file__).with_name("yes-no.toml").read_text("utf-8")
    for number, question in enumerate(questions, 1):
        words = " ".join(question.split()) if isinstance(question, str) else ""
        if not words or not words.replace("\u200c", "").isprintable():  # a joiner, as in Persian
            raise InputError(f"Question {number} is empty, or is not plain text. Type it again.")
        text += f"\n[[blocks]]\nsay = {json.dumps(words, ensure_ascii=False)}\n"
    return write_file(Path(folder, "questions.toml"), text.encode())


def spoken_name(source: PathLike | Clip, label: str) -> Clip:
    """Trim a name and bring it to the names' level. Messages call it ``label``, never its file."""
    if not isinstance(source, Clip):
        source = Clip.read(arguments.path(label, source), label=label)
    name = at_level(trimmed(source, label), _LEVEL)
    if name.duration > _LONGEST_NAME:
        raise InputError(
            f"{label} has sound for {name.duration:.1f} s, and a name may take "
            f"{_LONGEST_NAME:g} s. Record the name alone, in a quiet room."
        )
    return name


def own_name_in(folder: Path) -> Path | None:
    """Return the protocol that :func:`write_own_name` wrote there, if it did."""
    return folder / _OWN_NAME if (folder / _OWN_NAME).is_file() else None


def names_in(folder: Path) -> list[Path]:
    """Return the sound files of that protocol, the own name first."""
    others = sorted(folder.glob("other-[1-9].wav"))
    return [folder / "own.wav", *others] if own_name_in(folder) else []
