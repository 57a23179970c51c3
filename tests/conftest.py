import os
import subprocess
import sys
import zipfile

import pytest
from helpers import ROOT
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def unpacked_wheel(tmp_path_factory):
    """Builds a project's wheel, and unpacks it as pip would."""

    def build(project):
        folder = tmp_path_factory.mktemp("wheel")
        command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(folder)]
        subprocess.run(command, cwd=project, check=True, capture_output=True)
        with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
            wheel.extractall(folder / "site")
        return folder / "site"

    return build


@pytest.fixture(scope="session")
def beacon_site(unpacked_wheel):
    return unpacked_wheel(ROOT / "examples" / "bmscheck-beacon")


@pytest.fixture
def beacon(beacon_site, monkeypatch, tmp_path):
    """Commands see the example package, whose whole catalogue takes 3 s in real time."""
    monkeypatch.setenv("PYTHONPATH", str(beacon_site), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
