"""What the columns of a CSV recording mean, from its first lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import mode

from rtoddball.errors import InputError
from rtoddball.files.csv_columns import Column, describe, known_titles
from rtoddball.files.tables import MISSING, Dialect, is_content, is_number, number, split
from rtoddball.files.textfile import decoded
from rtoddball.limits import MAX_CHANNELS
from rtoddball.settings import Settings
from rtoddball.units import volts_per

CLOCK_TIME = re.compile(
    r"(?<![\d:])(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)(?:\s*([AaPp])\.?[Mm])?"
)
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|\bsfreq|\bsrate|\bfs)(?:\s*[(\[]Hz[)\]])?"
    r"[\s=:,;\"]+(\d+(?:\.\d+|,\d{1,2}(?!\d))?)(?![.,]?\d)\s*(k?)",
    re.IGNORECASE,
)


@dataclass(frozen=True, kw_only=True)
class Header:
    """All that is needed to read a file's rows."""

    dialect: Dialect
    columns: tuple[Column, ...]
    n_lines: int
    """The lines before the first row of samples."""
    sfreq: float | None
    """The rate, if the file states it or comes from a device that has only one."""
    clock_times: bool
    """Whether the time column holds times of day rather than numbers."""


def read_header(lines: Sequence[str], settings: Settings, source: str) -> Header:
    """Work out the dialect and columns from a file's first lines."""
    content = {k: line for k, line in enumerate(lines) if is_content(line)}
    dialect = Dialect.of_numbers(list(content.values()), source)
    rows = {k: split(line, dialect.delimiter) for k, line in content.items()}
    first = _first_sample(rows, source)
    body = [row for k, row in rows.items() if k >= first]
    width = mode(len(_trimmed(row)) for row in body)
    if width > MAX_CHANNELS + 32:
        raise InputError(
            f"{source}: {width} columns; the limit is {MAX_CHANNELS} channels. "
            "Each row must be a sample, and each column a channel."
        )
    example = next(row for row in body if len(_trimmed(row)) == width)[:width]
    preamble = "".join(lines[:first])

    titles = [title.strip() for given in settings.columns for title in given.split(",")]
    if titles and not width - 1 <= len(titles) <= max(map(len, body)) + 1:
        raise InputError(
            f"{source}: --columns gives {len(titles)} names, but the rows have {width} cells. "
            "Name every column, in order."
        )
    titles = (
        titles
        or _titles(lines[:first], dialect, example, source)
        or known_titles(preamble, example, dialect.decimal)
    )
    if not titles:
        raise InputError(
            f"{source}: no header names its {width} columns. Name them in order, as in --columns "
            "time,Fz,Cz,Pz,marker (skip leaves one out), and give --sfreq if none is the time."
        )
    columns, sfreq = describe(_aligned(titles, body, width), body, settings, source)
    if stated := _RATE.search(preamble):
        sfreq = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1)
    times = [cell for cell, column in zip(example, columns, strict=False) if column.kind == "time"]
    return Header(
        dialect=dialect,
        columns=columns,
        n_lines=first,
        sfreq=sfreq,
        clock_times=any(CLOCK_TIME.search(cell) for cell in times),
    )


def _trimmed(row: list[str]) -> list[str]:
    """Drop the empty cells with which spreadsheets pad a row."""
    return row[: max((k + 1 for k, cell in enumerate(row) if cell), default=0)]


def _first_sample(rows: dict[int, list[str]], source: str) -> int:
    """Return the first line that has its numbers and text where the later ones do."""

    def shape(row: list[str]) -> set[int]:
        return {k for k, cell in enumerate(row) if is_number(cell)}

    usual = mode([frozenset(shape(row)) for row in list(rows.values())[-15:]] or [frozenset()])
    for line, row in rows.items():
        numbers = shape(row) & usual
        words = [k for k in usual - numbers if k < len(row) and row[k].lower() not in MISSING]
        starts_with_word = 0 in words and len(numbers) < 3  # as in "Sampling rate,250"
        enough = len(numbers) > len(usual) / 2 or (not words and len(row) > max(usual, default=0))
        if numbers and enough and not starts_with_word:
            return line
    raise InputError(
        f"{source}: there are no rows of numbers near its start. A CSV recording has a row "
        "for each sample and a column for each channel."
    )


def _titles(lines: Sequence[str], dialect: Dialect, example: list[str], source: str) -> list[str]:
    """Return the nearest line above the samples that names them, with any row of units."""
    units: list[str] = []
    commented = [line.lstrip("#%/ ") for line in lines if not is_content(line)][-1:]
    above = [*filter(is_content, reversed(lines)), *commented]
    for line in above:
        row = _trimmed(split(line, dialect.delimiter))
        names = [cell for cell in row if cell]
        if sum(volts_per(cell.strip("()[]")) is not None for cell in names) > len(names) / 2:
            units = [cell.strip("()[]") for cell in row]
        elif (
            max(len(example) - 2, min(len(example), 2)) <= len(names)
            and not any(re.search("=|: ", name) for name in names)
            and not all(map(is_number, names))
        ):
            units += [""] * len(row)
            return [
                decoded(f"{name} ({unit})" if unit and name else name, source)
                for name, unit in zip(row, units, strict=False)
            ]
    return []


def _aligned(titles: list[str], body: list[list[str]], width: int) -> list[str]:
    """Give the row numbers that R writes, without a title, a column of their own."""
    counts = [number(row[0], ".") for row in body]
    numbered = counts[0] == 1 and all(a is not None and b == a + 1 for a, b in pairwise(counts))
    titled = titles[0] == "" or Column.named(titles[0]).kind == "counter"
    return ["", *titles] if numbered and not titled and len(titles) == width - 1 else titles
