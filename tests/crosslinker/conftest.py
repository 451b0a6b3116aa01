"""The updater's tests run on each back end: the CPU, and the GPU's source on the host or a GPU."""

import subprocess
import sys
from importlib import import_module

import hoomd
import pytest

from hoomd_biofilm import crosslinker
from hoomd_biofilm._files import exclusive
from tests.common import ROOT


def pytest_generate_tests(metafunc):
    other = "gpu" if metafunc.config.getoption("--gpu") else "thrust"
    for name, backends in (("device", ["cpu", other]), ("other_device", [other])):
        if name in metafunc.fixturenames:
            metafunc.parametrize(name, backends, indirect=True)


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


def _device(request, monkeypatch):
    if request.param == "gpu":
        return hoomd.device.GPU()
    device = hoomd.device.CPU()
    if request.param == "thrust":
        stage, usual = request.getfixturevalue("thrust_on_host").ProposerGPU, crosslinker._proposer
        monkeypatch.setattr(
            crosslinker, "_proposer", lambda d: stage() if d is device else usual(d)
        )
    return device


device = pytest.fixture(_device, name="device")
other_device = pytest.fixture(_device, name="other_device")
