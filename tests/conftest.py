import os
import subprocess
import sys
from importlib import import_module

# Tests run side by side, and some use more threads than there are cores.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from hoomd_biofilm._files import exclusive
from tests.common import ROOT

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--gpu", action="store_true", help="Run the updater's tests on a GPU.")


@pytest.fixture(scope="session")
def thrust_on_host():
    folder = ROOT / "build/thrust_on_host"
    folder.mkdir(parents=True, exist_ok=True)
    configure = [
        "-S", ROOT / "tests/device", "-B", folder, "-G", "Ninja",
        f"-DCMAKE_PREFIX_PATH={sys.prefix}", f"-DPython_EXECUTABLE={sys.executable}",
    ]  # fmt: skip
    with exclusive(folder, patience=600):
        for arguments in (configure, ["--build", folder]):
            subprocess.run(["cmake", *arguments], check=True)
    sys.path.append(str(folder))
    return import_module("thrust_on_host")
