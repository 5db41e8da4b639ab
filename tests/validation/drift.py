"""Compare recomputed tables with the committed ones."""

import csv
import math
from itertools import zip_longest

# Another CPU changes results in about the ninth digit, and the files keep six.
RELATIVE, ABSOLUTE = 1e-4, 1e-7


def differences(committed, recomputed):
    """One line for each file of the two folders that is missing, new or has drifted."""
    old, new = ({p.name: p for p in folder.glob("*.csv")} for folder in (committed, recomputed))
    found = [f"{name} is no longer written" for name in sorted(old.keys() - new.keys())]
    found += [f"{name} is not committed" for name in sorted(new.keys() - old.keys())]
    for name in sorted(old.keys() & new.keys()):
        pairs = enumerate(zip_longest(_rows(old[name]), _rows(new[name]), fillvalue=[]), start=1)
        if drifted := [(line, a, b) for line, (a, b) in pairs if not _rows_agree(a, b)]:
            line, a, b = drifted[0]
            found.append(f"{name} drifts in {len(drifted)} rows, first in line {line}: {a} -> {b}")
    return found


def _rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def _rows_agree(old, new):
    return old == new or (len(old) == len(new) and all(map(_cells_agree, old, new)))


def _cells_agree(old, new):
    try:
        return old == new or math.isclose(
            float(old), float(new), rel_tol=RELATIVE, abs_tol=ABSOLUTE
        )
    except ValueError:
        return False
