"""From text to a table: comments, the separator, a title, the header and the columns."""

import csv
import io
import re
import warnings
from collections import Counter
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from . import _cells
from ._request import Request, listing, show

_SAMPLE = 200  # rows that decide the separator and the header
_COMMENT = re.compile(r'\n[ \t]*("?[#%][^\n]*|sep=.(?=\n))')
_REMARK = re.compile(r'[ \t][#%] +[^\s"][^\n"]*(?=\n)')
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|NAME\?|(REF|VALUE|NUM|NULL)!)")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"((?:[^"]|"")*)"|([^ \t\n]+)')
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", ":": "colons", " ": "spaces"}


class Table:
    """The rows of a text below its header, if it has one.

    ``names`` is the header or None, ``head`` is the first rows as text, and ``columns`` holds each
    whole column, as numbers where pandas can read them without loss and otherwise as text.
    """

    def __init__(self, text: str, request: Request) -> None:
        self.request = request
        text, self.comments = _uncomment(f"\n{text}\n", request)
        lines = [
            m[0] for m in islice(re.finditer(r'[^\n]*[^\s,;"|][^\n]*', text[: 10**6]), _SAMPLE)
        ]
        if not lines:
            raise ValueError("the file is empty, or holds only comments; it needs rows of data.")
        self.separator = request.separator = request.separator or _separator(lines)
        text = re.sub(r'\n[ \t,;|][ \t,;|"]*(?=\n)', "", self._without_remarks(text))  # empty rows
        rows, starts = self._first_rows(text)
        skip = _title(rows, self.separator, request)
        self.names = None
        if _is_header(rows[skip], rows[skip + 1 :], request):
            self.names, skip = rows[skip], skip + 1
        self.head = rows[skip:]
        if not self.head:
            raise ValueError(
                f"the file has only a header ({listing(self.names or [])}) and is otherwise empty; "
                "if that row is data, give header=False."
            )
        self._data = text[starts[skip] :].encode(errors="replace")
        self._shape_header()
        self._read_columns()

    def __len__(self) -> int:
        return len(self.columns[0])

    def text(self, k: int) -> Any:
        """Column ``k`` as it is spelled."""
        if self.columns[k].dtype == object:
            return self.columns[k]
        position = self._positions[k]
        return self._parse(object, [position])[position].to_numpy()[self._kept]

    def name(self, k: int) -> str | int:
        """What the user calls column ``k``."""
        return self.names[k] if self.names and self.names[k] else k

    def row(self, k: int) -> str:
        """Data row ``k``, for a message."""
        return f"data row {k + 1} ({listing(column[k] for column in self.columns)})"

    def is_numeric(self, k: int) -> bool:
        """Whether most of what column ``k`` holds is numbers."""
        cells = [row[k] for row in self.head if row[k].lower() not in _cells.MISSING]
        return 2 * sum(map(_cells.is_value, cells)) >= max(len(cells), 1)

    def _without_remarks(self, text: str) -> str:
        """Drop comments at the ends of lines, unless the mark belongs to names."""
        remarks = _REMARK.findall(text) if "# " in text or "% " in text else []
        if not remarks or (self.separator != " " and any(self.separator in r for r in remarks)):
            return text
        self.request.note(f"Comments at the ends of lines were skipped, as {show(remarks[0])}.")
        return _REMARK.sub("", text)

    def _first_rows(self, text: str) -> tuple[list[list[str]], list[int]]:
        """The first rows that hold anything, and where each starts in the text."""
        rows, starts, start = [], [], 0
        stream = io.StringIO(text[: text.find("\n", 10**6) + 1 or None])
        records: Any = csv.reader(stream, delimiter=self.separator, skipinitialspace=True)
        if self.separator == " ":
            records = ([q.replace('""', '"') or w for q, w in _WORD.findall(x)] for x in stream)
        try:
            for record in records:
                if any(row := [_cells.clean(cell) for cell in record]):
                    rows.append(row)
                    starts.append(start)
                start = stream.tell()
                if len(rows) == _SAMPLE:
                    break
        except csv.Error as error:
            raise ValueError(f"a quotation mark is never closed ({error}); mend it.") from None
        if not rows:
            raise ValueError("the file is empty; it needs rows of data.")
        return rows, starts

    def _shape_header(self) -> None:
        width = max(map(len, self.head))
        if self.names is None and self.request.header is None and self.comments:
            line = self.comments[-1].lstrip("#% \t")
            names = line.split(self.separator if self.separator in line.replace(" ", "") else None)
            names = [_cells.clean(name) for name in names]
            if len(names) == width and (_cells.named_ends(names) or _is_asked(names, self.request)):
                self.names = names
        if self.names and len(self.names) == width - 1 and all(len(r) == width for r in self.head):
            indexed = any(row[-1] for row in self.head)  # R gives the index column no name
            self.names = ["", *self.names] if indexed else self.names
        self._width = max(width, len(self.names or []))

    def _read_columns(self) -> None:
        width, data = self._width, self._data
        cells = (data.count(b"\n") + 1) * width
        _checks.fits_memory(
            4 * len(data) + 50 * cells, "the table", "Pass a sparse matrix to sn.Network instead."
        )
        head = [row + [""] * (width - len(row)) for row in self.head]
        # Numbers are several times quicker to read than text, but 01 and 1.234 must stay text.
        risky = self.request.decimal == "," or (self.separator == ";" and b"." in data)
        plain = [all(map(_cells.is_number, column)) for column in zip(*head, strict=True)]
        frame = self._parse({k: object for k in range(width) if risky or not plain[k]})
        columns = [frame[k].to_numpy() for k in range(width)]
        for k, column in enumerate(columns):
            if column.dtype == object and not isinstance(column[0], str):  # huge integers
                columns[k] = self._parse(object, [k])[k].to_numpy()
        self._kept: Any = slice(None)
        if all(column.dtype == object for column in columns):
            self._kept = ~(_spell(columns, [""] * width) | _spell(columns, self.names))
        used = [
            k
            for k, column in enumerate(columns)
            if (self.names and self.names[k : k + 1] > [""])
            or column.dtype != object
            or any(map(str.strip, column))
        ]
        self._positions, self.columns = used, [columns[k][self._kept] for k in used]
        self.head = [[row[k] for k in used] for row in head if row != self.names]
        if self.names:
            if used[-1] >= len(self.names) and not self.request.columns:
                long = int((self.columns[-1] != "").argmax())
                raise ValueError(
                    f"{self.row(long)} is longer than the header; put quotes around names that "
                    f"hold {_NAMES[self.separator]}, or give columns=."
                )
            self.names = [(self.names + [""] * width)[k] for k in used]
        if not used or not len(self):
            raise ValueError("the file has only a header and is otherwise empty; it needs data.")
        self.request.note(
            f"The table has {len(self):,} rows and {len(used)} columns, "
            + (f"below the header {listing(self.names)}." if self.names else "and no header.")
        )

    def is_padded(self) -> bool:
        """Whether some number starts with a zero or a plus that an integer would lose."""
        byte = np.frombuffer(b"\n" + self._data, np.uint8)
        before, middle, after = byte[:-2], byte[1:-1], byte[2:]
        starts = (before < ord("-")) | (before == ord(self.separator))
        leading = (middle == ord("0")) | (middle == ord("+"))
        return bool((starts & leading & (after >= ord("0")) & (after <= ord("9"))).any())

    def _parse(self, dtype: Any, columns: list[int] | None = None) -> pd.DataFrame:
        ruler = f"{self.separator.join('0' * self._width)}\n".encode()  # fixes the width
        try:
            with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
                return pd.read_csv(
                    io.BytesIO(ruler + self._data),
                    sep=r"\s+" if self.separator == " " else self.separator,
                    header=0,
                    names=range(self._width),
                    index_col=False,
                    usecols=columns,
                    dtype=dtype,
                    na_filter=False,
                    skipinitialspace=True,
                    low_memory=False,
                )
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            if not (found := re.search(r"line (\d+), saw (\d+)", str(error))):
                raise ValueError("a quotation mark is never closed; mend it.") from None
            line = self._data.split(b"\n", int(found[1]))[int(found[1]) - 2].decode()
            raise ValueError(
                f"the row {show(line)} has {found[2]} fields, and those before it {self._width}; "
                f"put quotes around names that hold {_NAMES[self.separator]}, or give separator=."
            ) from None


def _spell(columns: list[Any], row: list[str] | None) -> Any:
    """Which rows spell this one: an empty row, or the header again where files were joined."""
    same = np.arange(len(columns[0]) if row else 0)
    for column, cell in zip(columns, row or [], strict=False):
        same = same[np.array([text.strip() == cell for text in column[same]], dtype=bool)]
    mask = np.zeros(len(columns[0]), dtype=bool)
    mask[same] = True
    return mask


def _uncomment(text: str, request: Request) -> tuple[str, list[str]]:
    """The text without its comment lines, and those of them that stand at the top."""
    if "#" not in text and "%" not in text and not text.startswith("\nsep="):
        return text, []
    top: list[str] = []
    skipped, end = [], 0
    # Hashtags are names, if they also stand where no comment can.
    tags = "#" in text and bool(re.search(r'\n[^#%\n][^#\n]*[,;\t |]"?#\w', text[: 10**6]))
    tags = tags or bool(re.search(r"\n#\w+[,;\t |]#\w", text[: 10**6]))

    def drop(match: re.Match[str]) -> str:
        nonlocal end
        line = match[1]
        quoted = line.startswith('"') and not re.fullmatch(r'"[#%] [^"]*"[,;\t]*', line)
        if quoted or _SPREADSHEET_ERROR.match(line) or (tags and re.match(r"#\w", line)):
            return match[0]
        if end >= 0 and not text[end : match.start()].strip():
            top.append(line)
            end = match.end()
        else:
            end = -1
        skipped.append(line)
        return ""

    result = _COMMENT.sub(drop, text)
    if skipped:
        request.note(f"Comment lines were skipped: {len(skipped):,}.")
    if rows := [line for line in skipped[len(top) :] if re.match(r"[#%]\w+[,;\t|]\S", line)]:
        request.warn(
            f"The line {show(rows[0])} was skipped as a comment; if it is data, put its first "
            "name in quotes."
        )
    return result, top


def _separator(lines: list[str]) -> str:
    """The separator that splits the later lines, below any title, most evenly."""
    lines = [_REMARK.sub("", _QUOTED.sub("q", line) + "\n").strip(" \n") for line in lines]
    lines = lines[min(len(lines) // 2, 10) :]
    words = [line.split() for line in lines]

    def evenness(counts: list[int]) -> int:
        return max(Counter(count for count in counts if count).values(), default=0)

    scores = {mark: evenness([line.count(mark) for line in lines]) for mark in "\t;|,"}
    scores = {m: s for m, s in scores.items() if 2 * sum(m in x for x in lines) > len(lines)}
    spaced = evenness([len(row) - 1 for row in words])
    decimals = all(re.fullmatch(r"[^,]*|-?\d+,\d+([eE].\d+)?", w) for row in words for w in row)
    if decimals and spaced == len(lines) and (len(words[0]) > 2 or _cells.is_number(words[0][0])):
        scores.pop(",", None)
    if not any(re.search(r"(?<!\d),|,(?!\d)", line) for line in lines) and len(scores) > 1:
        scores.pop(",", None)
    best = max(scores, key=scores.__getitem__, default=" ")
    if best == "\t" and spaced == len(lines):  # tabs and spaces mixed, or tabs that align
        numeric = all(_cells.is_number(word) for row in words for word in row)
        if scores[best] < spaced or (numeric and any(re.search(r"\d +\d", x) for x in lines)):
            return " "
    return best


def _is_asked(row: list[str], request: Request) -> bool:
    """Whether the row holds the columns that the caller named."""
    names = [name for name in request.columns or [request.weight] if isinstance(name, str)]
    keys = {_cells.key(cell) for cell in row}
    return bool(names) and all(_cells.key(name) in keys for name in names)


def _is_known_header(row: list[str], below: list[list[str]], request: Request) -> bool:
    if request.columns and _is_asked(row, request):
        return True
    if not (ends := _cells.named_ends(row)):
        return False
    names = {row[k] for k in ends}
    if max(map(len, names)) > 1:
        return not any(map(_cells.is_number, row)) or not any(names & set(r) for r in below)
    recur = any(names & set(other) for other in below if other != row)  # i and j may be nodes
    return not recur and not any(map(_cells.is_number, row)) and (bool(below) or len(row) > 2)


def _title(rows: list[list[str]], separator: str, request: Request) -> int:
    """How many rows stand above the table."""

    def extent(row: list[str]) -> int:
        return max(k for k, cell in enumerate(row, 1) if cell)

    usual = Counter(map(extent, reversed(rows))).most_common(1)[0][0]
    skip, sure = 0, True
    for k, row in enumerate(rows[:20]):
        below = rows[k + 1 :]
        fits = extent(row) == usual or separator != " "
        if fits and _is_known_header(row, below, request):
            later = {cell for other in below for cell in other if not _cells.is_number(cell)}
            if not any(later & set(r[:2]) - {""} or r == row for r in rows[:k]):
                skip = k
                break
    else:
        for row, following in zip(rows[:20], rows[1:], strict=False):
            filled = [cell for cell in row if cell]
            later = {cell for other in rows[skip + 1 :] for cell in other}
            words = [cell for cell in filled if not _cells.is_number(cell)]
            if len(filled) == 1:
                odd = usual > 1 and not (filled[0] in later and len(row) > 1)
            else:
                corner = len(row) == len(following) - 1  # a header without the index's name
                corner = corner and _is_header(row, rows[skip + 1 :], request)
                odd = extent(row) != usual and bool(words) and not corner and not later & set(words)
                odd = odd and (separator == " " or extent(row) < usual - 1 or " " in filled[0])
                odd = odd and not any(map(_cells.is_number, filled[:1]))
            if not odd:
                break
            skip, sure = skip + 1, sure and len(row) == 1
        sure = sure or _is_header(rows[skip], rows[skip + 1 :], request)
    if skip:
        title = show(" ".join(rows[skip - 1]).strip())
        (request.note if sure else request.warn)(
            f"The text down to {title} was skipped as a title."
        )
    return skip


def _is_header(row: list[str], below: list[list[str]], request: Request) -> bool:
    if request.header is not None:
        return request.header
    if _is_known_header(row, below, request):
        return True
    filled = [cell for cell in row if cell]
    if not below:
        return not row[0] or "weight" in map(_cells.key, row) or _is_numbered(filled, below)
    short = all(len(other) == len(row) + 1 for other in below) and any(r[-1] for r in below)
    row = ["", *row] if short else row
    start = min(next(k for k, cell in enumerate(other) if cell) for other in [row, *below])
    row, below = row[start:], [other[start:] for other in below]
    firsts = [other[0] for other in below]
    values = all(_cells.is_value(cell) for other in below for cell in other[1:])
    if not row[0]:  # the corner above an index, or a first row that lacks a cell
        if not all(firsts) or len(set(firsts)) < len(firsts) or len(set(filled)) < len(filled):
            return False
        if any(map(_cells.is_number, filled)):
            return bool(set(firsts) <= set(filled) or set(filled) <= set(firsts)) or (
                _cells.is_counting(filled) and _cells.is_counting(firsts)
            )
        later = {cell for other in below for cell in other}
        return values or (not later & set(filled) and (not short or _cells.is_counting(firsts)))
    if values and len(below) > 1 and set(firsts) <= set(row[1:]) and not _cells.is_number(row[0]):
        return True  # a matrix with something in its corner
    columns = [[other[k] for other in below if other[k : k + 1] > [""]] for k in range(len(row))]
    numeric = [bool(cells) and all(map(_cells.is_value, cells)) for cells in columns]
    if filled == [str(k) for k in range(len(row))]:  # what pandas calls nameless columns
        worded = any(cells and not any(map(_cells.is_number, cells)) for cells in columns[:2])
        return worded or (len(row) == len(below) > 3)
    if any(map(_cells.is_number, filled)):
        square = len(set(filled)) == len(row) == len(below) and all(numeric)
        if all(map(_cells.is_value, row)):
            return square and len(row) > 3 and _cells.is_counting(row)
        return square and len(row) > 2
    if set(filled) & {cell for other in below if other != row for cell in other}:
        return False
    over_numbers = any(n and not _cells.is_value(c) for n, c in zip(numeric, row, strict=True))
    return over_numbers or _is_asked(row, request) or _is_numbered(filled, below)


def _is_numbered(row: list[str], below: list[list[str]]) -> bool:
    """Whether two cells are like "person 1" and "person 2", and the labels below are not."""
    keys = [_cells.key(cell) for cell in row]
    stems = [
        k[:-1] for k in keys for a, b in ("12", "ab", "ij") if k[-1:] == a and k[:-1] + b in keys
    ]
    usual = re.compile(r"(node|vertex|person|name|id|user|actor|individual|participant)(id)?")
    later = [_cells.key(cell) for other in below for cell in other]
    return any(
        (usual.fullmatch(stem) or (stem == "v" and below))
        and not any(c.startswith(stem) for c in later)
        for stem in stems
    )
