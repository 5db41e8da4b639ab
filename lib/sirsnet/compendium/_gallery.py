"""The page of all figures, keyed to the papers' numbers."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from . import _files
from .ledger import PAPERS

_INTRODUCTION = """\
# Gallery

Every computed figure of the five papers, redrawn from the model under the paper's own number, and
then the figures that the compendium adds. Each links to the notebook that draws it. The numbers
behind `figures/<notebook>/<name>.png` are in `data/results/<notebook>/<name>.csv`.
"""


class Entry(NamedTuple):
    notebook: str
    name: str
    caption: str


def origin(name: str) -> tuple[str, str] | None:
    """The paper and the figure number that a file name refers to, if any.

    >>> origin("gatti_fig5-7_error_decay")
    ('gatti', '5.7')
    """
    found = re.match(rf"({'|'.join(PAPERS)})_fig(\d+(?:-\d+)?)_", name)
    return (found[1], found[2].replace("-", ".")) if found else None


def entries(root: Path) -> list[Entry]:
    """The figures that the notebooks under ``root`` have drawn."""
    found = []
    for notebook in _files.names(root):
        if (path := _files.results(root, notebook) / "captions.csv").exists():
            with path.open(encoding="utf-8", newline="") as file:
                found += [Entry(notebook, *row) for row in list(csv.reader(file))[1:]]
    return found


def page(root: Path) -> str:
    figures, parts = entries(root), [_INTRODUCTION]
    numbered = {place: entry for entry in figures if (place := origin(entry.name))}
    for key, authors in PAPERS.items():
        numbers = [number for paper, number in numbered if paper == key]
        numbers.sort(key=lambda number: [int(part) for part in number.split(".")])
        parts += [f"## {authors}\n", *(_block(f"Figure {n}", numbered[key, n]) for n in numbers)]
    parts.append("## Beyond the papers\n")
    for entry in figures:
        if not origin(entry.name):
            parts.append(_block(entry.name.replace("_", " ").capitalize(), entry))
    return "\n".join(parts)


def _block(title: str, entry: Entry) -> str:
    notebook, name, caption = entry
    image = f"![{name.replace('_', ' ')}](../figures/{notebook}/{name}.png)"
    return (
        f"### {title}\n\n{image}\n\n{caption} From [{notebook}](../notebooks/{notebook}.ipynb).\n"
    )
