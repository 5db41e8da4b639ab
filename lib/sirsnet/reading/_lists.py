"""Edge lists and contact lists: which columns are the nodes, and which the weights."""

import re
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from . import _cells
from ._edges import Edges, weight_name
from ._request import Request, listing, show
from ._table import Table

_BOOKKEEPING = {"", "id", "index", "edgeid", "row", "no", "nr", "key", "unnamed0"}
_DIRECTIONS = {
    "type": {"directed": True, "undirected": False, "mutual": False},
    "directed": {"true": True, "false": False, "1": True, "0": False, "yes": True, "no": False},
}


def read(table: Table, request: Request) -> Edges:
    """The table's rows as edges."""
    if len(table.columns) < 2:
        raise ValueError(
            f"the rows have one column, as in {table.row(0)}; an edge needs two. If something "
            "else separates them, give separator=."
        )
    chosen = [_position(table, name, "columns") for name in request.columns or []]
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"columns is {show(request.columns)}; name each column only once.")
    if table.separator == " " or not (table.names or chosen):
        _check_even(table, chosen)
    source, target = chosen[:2] or _cells.named_ends(table.names or []) or _shared_ends(table)
    request.note(
        f"Each row is an edge, with its nodes in the columns {show(table.name(source))} and "
        f"{show(table.name(target))}."
    )
    edges = _nodes(table, source, target)
    others = [k for k in range(len(table.columns)) if k not in (source, target)]
    clocks = [k for k in others if _is_clock(table, k, source)]
    edges.times = table.columns[clocks[0]] if clocks else None
    edges.directed = _direction(table, others)
    weight = chosen[2] if chosen[2:] else _weight_column(table, edges, others, clocks, target)
    if weight is not None:
        edges.weights = _cells.numbers(table.columns[weight], request, request.weight is not None)
        if request.weight is not None:
            request.note(f"The weights are in the column {show(table.name(weight))}.")
    if table.names is None and request.header is None:
        _check_first_row(edges, request)
    return edges


def _position(table: Table, name: Any, option: str) -> int:
    names, width = table.names or [], len(table.columns)
    if not isinstance(name, str):
        if -width <= name < width:
            return int(name) % width
    elif name in names:
        return names.index(name)
    elif (key := _cells.key(name)) in (keys := [_cells.key(other) for other in names]):
        return keys.index(key)
    known = f"{listing(names, 20)}, or " if names else ""
    first = "" if names else f" The file seems to have no header: it starts with {table.row(0)}."
    raise ValueError(
        f"{option} names {show(name)}, which is not a column; choose from {known}the positions "
        f"0 to {width - 1}.{first}"
    )


def _check_even(table: Table, chosen: list[int]) -> None:
    """Refuse rows of different lengths, in which cells may have slipped to other columns."""
    last = table.columns[-1]
    if last.dtype == object and not chosen and (short := last == "").any():
        if table.separator != " " and len(table.columns) <= 3:
            return  # a missing node or weight is reported as such
        if table.separator != " " and not table.is_numeric(-1):
            return
        raise ValueError(
            f"{table.row(int(short.argmax()))} is shorter than {table.row(int(short.argmin()))}; "
            "give each row one edge and the same columns, with quotes around names that hold "
            "spaces, or choose with columns=."
        )


def _nodes(table: Table, source: int, target: int) -> Edges:
    """Number the labels in the order of their first appearance."""
    ends = [table.columns[source], table.columns[target]]
    if all(map(_is_whole, ends)) and not table.is_padded():
        codes, distinct = pd.factorize(np.column_stack(ends).astype(np.int64).ravel())
        labels = distinct.tolist()
    else:
        codes, distinct = pd.factorize(
            np.column_stack([table.text(source), table.text(target)]).ravel()
        )
        cells = np.array([_cells.clean(cell) for cell in distinct], dtype=object)
        for k, cell in enumerate(cells):
            if not cell or ("\n" in cell and table.separator in cell):
                fault = "has an unclosed quotation mark" if cell else "lacks a node"
                row = table.row(int((codes == k).argmax()) // 2)
                raise ValueError(f"{row} {fault}; mend or delete that row, or give columns=.")
        merged, cells = pd.factorize(cells)
        named, distinct = pd.factorize(np.array(_cells.labels(cells, table.request), dtype=object))
        codes, labels = named[merged][codes], distinct.tolist()
    codes = codes.astype(np.int32)
    return Edges(labels, codes[::2], codes[1::2])


def _is_whole(column: Any) -> bool:
    if column.dtype.kind == "f":
        return bool((np.abs(column) < 2**53).all() and (column == np.round(column)).all())
    return column.dtype.kind == "i"


def _is_sorted(column: Any) -> bool:
    return column.dtype != object and bool((column[1:] >= column[:-1]).all())


def _is_clock(table: Table, k: int, source: int) -> bool:
    """Whether a column holds times: by its name, or as the t of ``t i j``, or as Unix times."""
    if table.names:
        return _cells.is_time(table.names[k])
    column = table.columns[k]
    if k < source:
        return k == 0 and not (_is_whole(column) and column[0] < 2 and (np.diff(column) == 1).all())
    return k > 2 and _is_whole(column) and column.min() > 1e8


def _direction(table: Table, others: list[int]) -> Any:
    """What the file says: in a column as Gephi does, or in a comment as SNAP and KONECT do."""
    for k in others:
        words = _DIRECTIONS.get(_cells.key(table.name(k)) if table.names else "type", {})
        if table.head[0][k].lower() in words:
            codes, distinct = pd.factorize(table.text(k))
            said = [words.get(cell.strip().lower()) for cell in distinct]
            if None in said:
                row = table.row(int((codes == said.index(None)).argmax()))
                if table.request.directed is None:
                    raise ValueError(f"{row} does not say if it is directed; give directed=.")
            return np.array(said, dtype=bool)[codes]
    for comment in table.comments:
        if re.match(r"[#%]+\s*bip\b", comment):
            table.request.warn("The file is bipartite, but equal labels were read as one node.")
        if said_so := re.match(r"[#%]+\s*(un)?(directed( graph| network|$)|asym\b)", comment, re.I):
            return None if said_so[1] else True
    return None


def _weight_column(
    table: Table, edges: Edges, others: list[int], clocks: list[int], target: int
) -> int | None:
    request = table.request
    if request.weight not in (None, "weight"):
        return _position(table, request.weight, "weight")
    numeric = [k for k in others if k not in clocks and table.is_numeric(k)]
    if table.names:
        names = [table.names[k] for k in others]
        numeric = [k for k in numeric if _cells.key(table.names[k]) not in _BOOKKEEPING]
        name = weight_name(names, [table.names[k] for k in numeric], request)
        return None if name is None else others[names.index(name)]
    numeric = [k for k in numeric if k > target or not _is_sorted(table.columns[k])]
    if len(numeric) == 1 and 0 not in others and not request.columns:
        column = table.columns[k := numeric[0]]
        if column.dtype == object or not _may_be_times(column, edges):
            return k
        if request.weight is not None:
            raise ValueError(
                f"column {k}, which starts with {show(column[0])}, may hold times or weights; give "
                f"columns=(0, {target}) to count the rows, or columns=(0, {target}, {k}) for weights."
            )
    elif not request.columns or len(others) > 1 or not _may_be_times(table.columns[-1], edges):
        weight_name([], numeric, request)
    return None


def _may_be_times(column: Any, edges: Edges) -> bool:
    if _is_whole(column) and 1e8 < column.min() < column.max() < 3 * column.min():
        return True
    if len(column) < 10 or not _is_sorted(column) or len(np.unique(column)) < 4:
        return False
    pairs = edges.tails.astype(np.int64) * len(edges.labels) + edges.heads
    return len(pd.unique(pairs)) < len(pairs)


def _check_first_row(edges: Edges, request: Request) -> None:
    """Warn of a first row that may be a header, or the numbers of nodes and edges."""
    first = [edges.labels[edges.tails[0]], edges.labels[edges.heads[0]]]
    counts = np.bincount(np.r_[edges.tails, edges.heads])
    lone = (counts[edges.tails] == 1) & (counts[edges.heads] == 1)
    worded = isinstance(first[0], str) and edges.weights is None
    if worded and lone[0] and lone.sum() <= len(lone) / 3:
        request.warn(
            f"The first row, {listing(first)}, was read as an edge, though no other row has these "
            "names; if it is a header, give header=True."
        )
    elif first[1] == len(lone) - 1 > 4 and first[0] in (len(counts) - 1, len(counts) - 2):
        request.warn(
            f"The first row, {listing(first)}, was read as an edge, but may count the nodes and "
            "edges; if so, give header=True."
        )


@dataclass
class _Reading:
    """The evidence that two columns are the nodes."""

    ends: tuple[int, int]
    shared: int
    overlap: float
    loops: float
    """The share of rows in which both hold the same label."""

    @property
    def score(self) -> float:
        return self.shared * self.overlap


def _shared_ends(table: Table) -> tuple[int, int]:
    """The two columns that share a set of labels."""
    width = len(table.columns)
    candidates = [k for k in range(width) if _may_be_nodes(table, k)]
    if width == 2 and (len(candidates) == 2 or not table.names) and _may_be_nodes(table, 0):
        return 0, 1
    if len(candidates) == 2 and table.is_numeric(candidates[0]) == table.is_numeric(candidates[1]):
        return candidates[0], candidates[1]
    if not 2 <= len(candidates) <= 30:
        raise ValueError(
            f"{table.row(0)} is not an edge between two labels, and the table, with {len(table)} "
            f"rows and {width} columns, is not a square matrix; name the nodes with columns=."
        )
    cells = {k: _comparable(table.columns[k]) for k in candidates}
    sets = {k: pd.Index(pd.unique(column)) for k, column in cells.items()}
    readings = []
    for a, b in combinations(candidates, 2):
        shared = int(sets[a].isin(sets[b]).sum())
        alike = table.is_numeric(a) == table.is_numeric(b)
        between = [
            k for k in candidates if a < k < b and table.is_numeric(k) == table.is_numeric(a)
        ]
        if (alike or shared) and (not between or shared > 1):
            loops = float(np.mean(cells[a] == cells[b])) if shared else 0
            overlap = shared / (len(sets[a]) + len(sets[b]) - shared)
            readings.append(_Reading((a, b), shared, overlap, loops))
    left = [r for r in readings if not any(_beats(other, r, table) for other in readings)]
    if len(left) == 1:
        return left[0].ends
    pairs = [r.ends for r in sorted(left or readings, key=lambda r: -r.score)] or [(0, 1)]
    weighted = width == 3 and not table.names and table.is_numeric(2)
    offers = [(0, 1, 2) if weighted and p == (0, 1) else tuple(map(table.name, p)) for p in pairs]
    raise ValueError(
        f"it is unclear which columns hold the nodes, as in {table.row(0)}; give "
        + " or ".join(f"columns={show(offer)}" for offer in offers[:3])
        + ", in the order source, target, weight."
    )


def _beats(one: _Reading, other: _Reading, table: Table) -> bool:
    """Whether ``one`` is so much likelier than ``other`` that the user need not be asked."""
    if one is other:
        return False
    worded = [not table.is_numeric(r.ends[0]) for r in (one, other)]
    if one.ends < other.ends:  # the nodes usually come first, and their attributes later
        timed = _is_sorted(table.columns[one.ends[0]]) and other.ends[0] == one.ends[1]
        if worded == [True, False] and one.loops < 0.5:
            return one.score >= other.score / 4 or other.shared < 3
        if other.loops > one.loops:
            return one.score >= other.score / 2 or (not one.loops and other.loops > 0.2)
        if timed and one.loops > other.loops:
            return one.score > 3 * other.score
        if timed and not other.shared and not one.shared:  # only the sizes can tell
            return table.columns[one.ends[0]][0] <= table.columns[one.ends[1]].max() or any(worded)
        return one.score >= (1.5 if timed and not any(worded) else 1) * other.score
    if one.loops > 0.05 + other.loops:
        return False
    first = table.columns[other.ends[0]]
    if worded == [True, False]:
        return one.score > 2 * other.score
    if _is_sorted(first) and not worded[0]:
        later = table.columns[one.ends[1]]
        late = later.dtype != object and first[-1] > later.max()
        if one.loops <= other.loops and (late or len(pd.unique(first)) > 2):
            return one.score > 2 * other.score and (late or one.overlap >= 0.5)
    return (
        one.score > 4 * other.score
        and one.overlap > 0.6
        and one.shared > 2 + 2 * (first == first[0]).all()
        and not one.loops
    )


def _may_be_nodes(table: Table, k: int) -> bool:
    """Whether a column could hold labels: not fractions, dates, or named as something else."""
    if table.names:
        name = _cells.key(table.names[k])
        asked = name == _cells.key(table.request.weight) or name == "weight"
        index = name in _BOOKKEEPING - {"id"} and len(table.columns) > 2
        if asked or index or _cells.is_time(name):
            return False
    column = table.columns[k]
    if column.dtype != object:
        return column.dtype.kind != "f" or _is_whole(column)
    cells = [row[k] for row in table.head]
    if table.is_numeric(k):
        return not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", cell) for cell in cells)
    return any(cells) and not all(re.match(r"\d+([-/.:])\d+\1\d+|\d+:\d\d$", c) for c in cells)


def _comparable(column: Any) -> Any:
    """A column in which equal labels are equal values, however pandas read them."""
    if column.dtype != object:
        return column
    codes, distinct = pd.factorize(column)
    cells = [_cells.clean(cell) for cell in distinct]
    values = [cell if (number := _cells.whole(cell)) is None else number for cell in cells]
    return np.array(values, dtype=object)[codes]
