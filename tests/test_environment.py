"""pyproject.toml, the pins and the conda environment describe one environment."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import requires
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]
LINES = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if line[0] != "#"]
PINS = {canonicalize_name(pin.name): pin for pin in map(Requirement, LINES)}


def wanted():
    extras = [names for key, names in PROJECT["optional-dependencies"].items() if key != "bench"]
    lists = [PROJECT["dependencies"], PYPROJECT["build-system"]["requires"], *extras]
    return [Requirement(text) for texts in lists for text in texts]


def test_each_pin_is_a_plain_version():
    assert [line for line in LINES if not re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/@]+)?", line)] == []


def test_the_pins_satisfy_pyproject():
    for requirement in wanted():
        (pin,) = PINS[canonicalize_name(requirement.name)].specifier
        assert pin.version in requirement.specifier, requirement


def test_what_the_packages_need_in_turn_is_pinned_too():
    for requirement in wanted():
        for needed in map(Requirement, requires(requirement.name) or []):
            if needed.marker is None or needed.marker.evaluate({"extra": ""}):
                assert canonicalize_name(needed.name) in PINS, f"{requirement} needs {needed}"


def test_conda_installs_the_same_pins_on_the_oldest_python():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert conda == [PROJECT["requires-python"].replace(">=", "python="), "pip"]
    assert pip == {"pip": ["-r requirements.txt", "-e ."]}


def test_the_library_loads_neither_matplotlib_nor_papermill_nor_the_compendium():
    code = "import sys; from sirsnet import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "sirsnet.exact" in loaded
    assert not {"matplotlib", "papermill", "distributed", "sirsnet.compendium"} & set(loaded)
