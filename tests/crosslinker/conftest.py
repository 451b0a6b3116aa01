import hoomd
import pytest


@pytest.fixture
def device():
    return hoomd.device.CPU()
