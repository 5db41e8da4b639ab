"""Run the benchmarks: ``python tests/benchmarks/run.py [group ...] [publish]``.

A group is a file ``cases_<group>.py`` with a list ``CASES`` of functions. Each returns its
``target``, what it ``measured``, whether the target is ``met`` (None if a peer is missing) and, for
the figure, perhaps ``rates`` in events per second. Each runs in a fresh process, one at a time.

The table and the figure go to build/bench/. With ``publish`` they also go into the docs.
"""

import importlib
import json
import os
import resource
import subprocess
import sys
from pathlib import Path

from memory import peak_bytes

HERE = Path(__file__).resolve().parent
FIRST = ["stochastic", "cliffs"]
SECONDS_PER_CASE = 900


def groups():
    found = sorted(path.stem.removeprefix("cases_") for path in HERE.glob("cases_*.py"))
    return [*FIRST, *(group for group in found if group not in FIRST)]


def answer(group, index=None):
    """In the fresh process: the group's docstrings, or the result of one case."""
    cases = importlib.import_module(f"cases_{group}").CASES
    if index is None:
        return [case.__doc__.strip().splitlines()[0].rstrip(".") for case in cases]
    result = cases[int(index)]()
    peak = max(peak_bytes(), peak_bytes(resource.RUSAGE_CHILDREN))
    met = None if result["met"] is None else bool(result["met"])
    return {**result, "met": met, "bytes": peak}


def ask(*words):
    """:func:`answer` from a fresh process."""
    command = [sys.executable, __file__, "--answer", *map(str, words)]
    options = {"env": {**os.environ, "SIRSNET_QUIET": "1"}, "timeout": SECONDS_PER_CASE}
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        print(done.stderr, file=sys.stderr)
        raise RuntimeError((done.stderr.splitlines() or [f"exit {done.returncode}"])[-1])
    return json.loads(done.stdout.splitlines()[-1])


def measure(group):
    """Yield a row for each case. One that fails does not stop the others."""
    for index, work in enumerate(ask(group)):
        try:
            yield {"work": work, **ask(group, index)}
        except (RuntimeError, subprocess.TimeoutExpired) as error:
            measured = f"failed: {error}"
            yield {"work": work, "target": "", "measured": measured, "met": False, "failed": True}


def main(words):
    chosen = [word for word in words if word != "publish"] or groups()
    if unknown := [word for word in chosen if word not in groups()]:
        sys.exit(f"There is no group {unknown[0]!r}; choose from {', '.join(groups())}.")
    import tables

    results = {}
    for group in chosen:
        print(f"\n{group}\n\n{tables.HEADER}", flush=True)
        for row in measure(group):
            results.setdefault(group, []).append(row)
            print(tables.line(row), flush=True)
    rows = [row for group in results.values() for row in group]
    failed = any(row.get("failed") for row in rows)
    print(f"\n{tables.verdict(rows)}")
    for path in tables.write(results, HERE.parents[1], "publish" in words and not failed):
        print(f"Wrote {path}")
    if failed:
        sys.exit("A case failed" + (", so nothing was published." if "publish" in words else "."))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--answer"]:
        print("\n" + json.dumps(answer(*sys.argv[2:])))
    else:
        main(sys.argv[1:])
