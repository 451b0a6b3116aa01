"""Two writers at once, with and without a file system that has locks."""

import errno
import fcntl
import os
import shlex
import subprocess
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import gsd.hoomd
import pytest

from hoomd_biofilm.helpers import files
from hoomd_biofilm.helpers.files import exclusive, is_busy, replacing


def test_of_two_writers_of_one_name_each_leaves_a_whole_file(tmp_path):
    path = tmp_path / ("x" * 255)
    with replacing(path) as slow, slow.open("w", buffering=1) as file:
        file.write("first\n")
        with replacing(path) as quick:
            quick.write_text("another\n")
        assert path.read_text() == "another\n"
        file.write("half\n")
    assert path.read_text() == "first\nhalf\n"
    assert os.listdir(tmp_path) == [path.name]


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    (path := tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "fsync", mock.Mock(side_effect=OSError(errno.ENOSPC, "full")))
    with pytest.raises(OSError, match="full"), replacing(path) as new:
        new.write_text("new")
    assert (os.listdir(tmp_path), path.read_text()) == (["a"], "old")


@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o644), (0o007, 0o660)])
def test_the_umask_decides_who_may_read(tmp_path, umask, mode):
    before = os.umask(umask)
    try:
        with replacing(tmp_path / "a.gsd") as new, gsd.hoomd.open(new, "w"):
            pass
    finally:
        os.umask(before)
    assert (tmp_path / "a.gsd").stat().st_mode & 0o777 == mode


def test_the_next_writer_removes_what_a_killed_one_left(tmp_path):
    killed = replacing(tmp_path / "a")
    killed.__enter__()
    (tmp_path / ".notes.new").touch()
    with exclusive(tmp_path):
        assert sorted(os.listdir(tmp_path)) == [".lock", ".notes.new"]


@pytest.fixture(params=["refused", "local"])
def folder(request, tmp_path, monkeypatch):
    """A folder where locks fail, or where they always succeed as on two machines."""
    if request.param == "refused":
        monkeypatch.setattr(fcntl, "fcntl", mock.Mock(side_effect=OSError(errno.ENOSYS, "none")))
    else:
        device = tmp_path.stat().st_dev
        line = f"1 1 {os.major(device)}:{os.minor(device)} / /a rw - lustre b:/c rw,localflock\n"
        (mounts := tmp_path / "mountinfo").write_text(line)
        monkeypatch.setattr(files, "_MOUNTS", mounts)
        monkeypatch.setattr(fcntl, "fcntl", lambda descriptor, command, lock: lock)
    files._devices_with_local_locks.cache_clear()
    (tmp_path / "a job").mkdir()
    yield tmp_path / "a job"
    files._devices_with_local_locks.cache_clear()


def test_without_locks_there_is_still_one_writer(folder):
    counter = folder / "counter"
    counter.write_text("0")

    def add(_):
        with exclusive(folder, patience=30):
            assert is_busy(folder)
            counter.write_text(str(int(counter.read_text()) + 1))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(40)))
    assert counter.read_text() == "40"
    assert not is_busy(folder)
    assert sorted(os.listdir(folder)) == [".lock", "counter"]


def _die_holding(folder, monkeypatch, **uname):
    with subprocess.Popen(["true"]) as ended:
        pass
    with monkeypatch.context() as patch:
        patch.setattr(os, "getpid", lambda: ended.pid)
        patch.setattr("hoomd_biofilm.helpers.lock_claims.free", lambda held: None)
        if uname:
            patch.setattr(os, "uname", lambda: mock.Mock(**uname))
        with exclusive(folder):
            pass


def test_a_claim_of_a_dead_process_is_free(folder, monkeypatch):
    _die_holding(folder, monkeypatch)
    assert not is_busy(folder)
    with exclusive(folder, patience=0):
        assert is_busy(folder)


def test_a_claim_from_another_machine_holds_until_the_cure_is_pasted(folder, monkeypatch):
    _die_holding(folder, monkeypatch, nodename="node7")
    assert is_busy(folder)
    with pytest.raises(BlockingIOError, match="on node7") as caught, exclusive(folder, patience=0):
        pass
    subprocess.run(shlex.split(str(caught.value).partition("ended: ")[2]), check=True)
    assert not is_busy(folder)


def test_a_lock_service_that_is_down_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "fcntl", mock.Mock(side_effect=OSError(errno.ENOLCK, "down")))
    with pytest.raises(OSError, match="another file system"), exclusive(tmp_path):
        pass
