"""The updater's tests run on each back end: the CPU, and the GPU's source on the host or a GPU."""

import hoomd
import pytest

from hoomd_biofilm import crosslinker


def pytest_generate_tests(metafunc):
    backend = "gpu" if metafunc.config.getoption("--gpu") else "thrust"
    other = pytest.param(backend, marks=pytest.mark.gpu_code if backend == "thrust" else ())
    for name, backends in (("device", ["cpu", other]), ("other_device", [other])):
        if name in metafunc.fixturenames:
            metafunc.parametrize(name, backends, indirect=True)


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
