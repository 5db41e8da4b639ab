"""Break each method's mathematics in a copy of the project, and see the validation fail.

`./run mutate` tries every entry of mutations.toml, and `./run mutate exact pairs` only those.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[2]
MUTATIONS = tomllib.loads(Path(__file__).with_name("mutations.toml").read_text(encoding="utf-8"))
SIGNS = {"figure data": "drifts in", "nbval": "[nbval]"}


def validate(notebook, mutation=None):
    """Whether the notebook passes in a copy with this mutation, and pytest's report."""
    with TemporaryDirectory() as scratch:
        copy = Path(scratch)
        for part in ("lib", "notebooks", "data", "tests/validation"):
            shutil.copytree(ROOT / part, copy / part)
        if mutation:
            file = copy / "lib/sirsnet" / mutation["file"]
            text = file.read_text(encoding="utf-8").replace(mutation["old"], mutation["new"])
            file.write_text(text, encoding="utf-8")
        test = "tests/validation/test_recomputed.py"
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-q", test, "-k", notebook],
            cwd=copy,
            env={**os.environ, "PYTHONPATH": str(copy / "lib")},
            capture_output=True,
            text=True,
        )
    return done.returncode == 0, done.stdout


def attempt(name):
    notebook = MUTATIONS[name]["notebook"]
    passed, report = validate(notebook, MUTATIONS[name])
    errors = "\n".join(line for line in report.splitlines() if line.startswith("E "))
    caught = [] if passed else [check for check, sign in SIGNS.items() if sign in errors]
    verdict = "caught by " + " and ".join(caught) if caught else "NOT CAUGHT"
    print(f"{name:14} {notebook:25} {verdict}", flush=True)
    return bool(caught)


def main(names):
    if unknown := set(names) - set(MUTATIONS):
        sys.exit(f"There is no mutation {min(unknown)!r}; choose from {', '.join(MUTATIONS)}.")
    names = names or list(MUTATIONS)
    notebooks = sorted({MUTATIONS[name]["notebook"] for name in names})
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for notebook, (passed, report) in zip(
            notebooks, pool.map(validate, notebooks), strict=True
        ):
            if not passed:
                sys.exit(f"{report}\n{notebook} fails even without a mutation.")
        print(f"Unchanged, all {len(notebooks)} notebooks pass.", flush=True)
        sys.exit(0 if all(list(pool.map(attempt, names))) else 1)


if __name__ == "__main__":
    main(sys.argv[1:])
