"""A real SLURM of one node, in a folder and on loopback."""

import getpass
import ipaddress
import os
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/pgid
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
KillWait=30
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
NodeName=n1 NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=cpu Nodes=n1 Default=YES State=UP MaxTime=120
"""


def wait_for(condition, what, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result


def _free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return [each.getsockname()[1] for each in (a, b)]


def _on_loopback(command):
    """The daemons listen on what the host's name resolves to, so that must be loopback."""
    if ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback:
        return command
    assert os.geteuid() == 0, "The host's name is not a loopback address: run this test as root."
    return ["unshare", "--uts", "sh", "-c", 'hostname localhost && exec "$@"', "sh", *command]


@contextmanager
def cluster():
    """Yield the environment variables that lead to it, and a function that runs its commands."""
    with tempfile.TemporaryDirectory(prefix="slurm") as name, ExitStack() as stack:
        folder = Path(name)
        folder.chmod(0o755)
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (folder / "slurm.conf").write_text(
            CONFIGURATION.format(folder=folder, ports=_free_ports(), user=getpass.getuser())
        )
        variables = {
            "SLURM_CONF": f"{folder}/slurm.conf",
            "PATH": os.environ["PATH"] + ":/usr/sbin",
        }
        environment = os.environ | variables

        def command(*words):
            return subprocess.run(words, env=environment, capture_output=True, text=True).stdout

        def daemon(*words):
            process = stack.enter_context(subprocess.Popen(_on_loopback(words), env=environment))
            stack.callback(process.terminate)

        files = (f"--{k}-file={folder}/munge.{k}" for k in ("key", "pid", "log", "seed"))
        daemon("munged", "--foreground", f"--socket={folder}/munge.sock", *files)
        wait_for((folder / "munge.sock").exists, "munge", 20)
        daemon("slurmctld", "-D", "-c")
        daemon("slurmd", "-D", "-N", "n1")
        wait_for(lambda: "idle" in command("sinfo", "--noheader"), "the node", 60)
        try:
            yield variables, command
        finally:
            command("scancel", "--user", getpass.getuser())
            wait_for(lambda: not command("squeue", "--noheader"), "the jobs to end", 60)
