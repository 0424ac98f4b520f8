"""A BIDS data set, for sharing. It gets no date, no note and no examiner."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import mne_bids

from rtoddball import __version__
from rtoddball.core.atomic import write_atomically
from rtoddball.core.errors import InputError
from rtoddball.core.text import printable
from rtoddball.exporting.signals import Signal

_DESCRIPTION, _PARTICIPANTS = "dataset_description.json", "participants.tsv"


class BidsWriter:
    """Adds one person's recordings to a data set.

    Args:
        root: A BIDS folder, or one that is empty or missing.
        code: The patient's, where the recordings have one.
        subject: The label that the user chose, who thereby vouches for whose it is.
    """

    def __init__(self, root: Path, code: str | None, subject: str | None) -> None:
        if root.is_file() or (any(root.glob("[!.]*")) and not (root / _DESCRIPTION).is_file()):
            raise InputError(f"{root} is not a BIDS data set. Give --out one, or a new folder.")
        if subject is not None and (not subject or _label(subject) != subject):
            raise InputError(f"--subject is {subject!r}; BIDS allows plain letters and digits.")
        self._root, self._subject = root, subject or _label(code or "") or "01"
        taken = {path.name.casefold() for path in root.glob("sub-*")}
        if subject is None and f"sub-{self._subject}".casefold() in taken:
            raise InputError(
                f"{root} has sub-{self._subject} already. If this is the same person, give "
                f"--subject {self._subject}; if not, another label."
            )
        self._draft = root
        self._runs: Counter[tuple[int, str]] = Counter()

    @contextmanager
    def adding(self) -> Iterator[None]:
        """Add what is written meanwhile, all of it or none.

        It is written in a draft, since MNE-BIDS would rewrite the data set's own descriptions.
        """
        self._root.mkdir(parents=True, exist_ok=True)
        try:
            with TemporaryDirectory(prefix=".", dir=self._root) as draft:
                self._draft = Path(draft)
                yield
                self._take_draft()
        except OSError as error:  # NumPy gives a full disk no number and no name
            cause = error.strerror or f"the disk may be full ({error})"
            raise InputError(f"Nothing was added to {self._root}: {cause}.") from error

    def write(self, signal: Signal, visit: int) -> Path:
        """Write a recording of the person's ``visit``-th visit, as the next run of its task."""
        task = _label((signal.session and signal.session.protocol) or "") or "oddball"
        self._runs[visit, task] += 1
        place = mne_bids.BIDSPath(
            subject=self._subject,
            session=f"{visit:02d}",
            task=task,
            run=f"{self._runs[visit, task]:02d}",
            datatype="eeg",
            root=self._draft,
        )
        raw = signal.raw().load_data(verbose="error")
        raw.annotations.rename({text: printable(text) for text in set(raw.annotations.description)})
        with warnings.catch_warnings():
            # It warns of what is meant: the conversion, and positions that have no landmarks.
            warnings.simplefilter("ignore")
            written = mne_bids.write_raw_bids(
                raw, place, format="BrainVision", allow_preload=True, verbose="error"
            )
        simulated = signal.session is not None and signal.session.simulated
        about = {"SoftwareVersions": f"rtoddball {__version__}"}
        if simulated:
            about["TaskDescription"] = "Simulated: not recorded from this participant."
        sidecar = written.copy().update(suffix="eeg", extension=".json")
        mne_bids.update_sidecar_json(sidecar, about, verbose="error")
        return self._root / Path(written.fpath).relative_to(self._draft)

    def next_visit(self) -> int:
        """Return the number after those of the person's visits that the data set has."""
        names = (path.name[4:] for path in self._root.glob(f"sub-{self._subject}/ses-*"))
        return 1 + max((int(name) for name in names if name.isdecimal()), default=0)

    def _take_draft(self) -> None:
        """Only a new data set gets the draft's descriptions. Each visit's number is a new one."""
        subject = f"sub-{self._subject}"
        if (self._root / _DESCRIPTION).exists():
            parts = sorted(self._draft.glob(f"{subject}/*"))
            if parts:
                _list(subject, self._root / _PARTICIPANTS)
                (self._root / subject).mkdir(exist_ok=True)
        else:
            parts = sorted(self._draft.glob("[!.]*"))
        for part in parts:
            part.rename(self._root / part.relative_to(self._draft))


def _list(subject: str, table: Path) -> None:
    """Give a subject a row among the participants, and leave the other rows as they are."""
    lines = table.read_bytes().splitlines(keepends=True) if table.is_file() else []
    if lines and subject.encode() not in (line.split(b"\t")[0].strip() for line in lines):
        ending = b"\r\n" if lines[0].endswith(b"\r\n") else b"\n"
        row = subject.encode() + b"\tn/a" * lines[0].count(b"\t")
        write_atomically(table, b"".join(lines).rstrip(b"\r\n") + ending + row + ending)


def _label(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", text)
