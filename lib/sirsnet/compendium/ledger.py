"""The claims ledger: one row for each theorem, bound and printed number of the papers."""

import csv
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from . import _files, markdown

__all__: list[str] = []

PAPERS = {
    "ottaviano": "Ottaviano and Bonaccorsi",
    "bonaccorsi": "Bonaccorsi and Turri",
    "azizan": "Azizan Ruhi and Hassibi",
    "chen": "Chen, Liu and Jin",
    "gatti": "Gatti",
}

VERDICTS = {
    "corrected": "The printed form fails on a case that the notebook shows; an amended form holds.",
    "refuted": "A conjecture fails on a case that the notebook shows.",
    "not reproduced": "Neither the printed form nor an amended one holds with these parameters.",
    "open": "A conjecture. The row says what was searched and what was found.",
    "unspecified": "The paper does not give enough to recompute it.",
    "reproduced": "It agrees to the printed digits, or holds on every case tried.",
}

_INTRODUCTION = """\
# The claims ledger

Each theorem, bound and printed number of the five papers, with a verdict that a notebook computed.
A numerical check is not a proof. A discrepancy is one with the version that we read, and may come
from a preprint or from the extraction of its text.

This page is generated from `data/results/claims.csv`.
"""


class Claim(NamedTuple):
    """A row of ``claims.csv``."""

    id: str
    paper: str
    where: str
    statement: str
    published: str
    computed: str
    verdict: str
    notebook: str


def to_csv(claims: Iterable[Claim]) -> bytes:
    return markdown.to_csv([Claim._fields, *claims])


def read(path: Path) -> list[Claim]:
    with path.open(encoding="utf-8", newline="") as file:
        return [Claim(*row) for row in list(csv.reader(file))[1:]]


def collect(root: Path) -> list[Claim]:
    """The rows that all notebooks under ``root`` have saved."""
    files = [_files.results(root, name) / "claims.csv" for name in _files.names(root)]
    return [claim for file in files if file.exists() for claim in read(file)]


def page(claims: list[Claim]) -> str:
    """The ledger in Markdown, corrections first."""
    claims = sorted(claims, key=lambda claim: list(PAPERS).index(claim.paper))
    verdicts = [verdict for verdict in VERDICTS if any(c.verdict == verdict for c in claims)]
    tally = Counter((claim.paper, claim.verdict) for claim in claims)
    counts = [[name, *(str(tally[key, v]) for v in verdicts)] for key, name in PAPERS.items()]
    parts = [_INTRODUCTION, _table(["Paper", *verdicts], counts)]
    for verdict in verdicts:
        rows = [_row(claim) for claim in claims if claim.verdict == verdict]
        table = _table(["Where", "Statement", "Published", "Computed"], rows)
        parts += [f"## {verdict.capitalize()}\n", VERDICTS[verdict] + "\n", table]
    return "\n".join(parts)


def _row(claim: Claim) -> list[str]:
    place = markdown.escape(f"{PAPERS[claim.paper]}, {claim.where}")
    texts = (claim.statement, claim.published, claim.computed)
    link = f"[{place}](../notebooks/{claim.notebook}.ipynb)"
    return [link, *(markdown.escape(text.removeprefix("'")) for text in texts)]


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])
