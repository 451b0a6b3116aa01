"""What is asked of SLURM, and what users are told of its answers."""

import pytest

from hoomd_biofilm.sweep import slurm
from hoomd_biofilm.sweep.execution import sbatch_options
from hoomd_biofilm.sweep.scheduler import Queued, hopeless


def lines(root, on_cpu=False, **flags):
    settings = slurm.read_settings(root, flags)
    return slurm.sbatch_lines(slurm.on_cpu(settings) if on_cpu else settings, "a", root, None, 1)


@pytest.mark.parametrize(
    "flags",
    [
        {"memory": "2G", "flags": ["--mem-per-cpu=1G"]},
        {"memory": "2G", "flags": ["--mem-per-g", "1G"]},
        {"flags": ["--mem=2G", "--mem-per-cpu=1G"]},
    ],
)
def test_two_kinds_of_memory_are_refused_as_sbatch_refuses_them(tmp_path, flags):
    with pytest.raises(ValueError, match="cannot be used together"):
        slurm.read_settings(tmp_path, flags)


@pytest.mark.parametrize(
    "option, own",
    [("--mem=4G", "--mem=2048M"), ("--gpus=1", "--gres=gpu:1"), ("--no-requeue", "--requeue"),
     ("--cpus-per-gpu=4", "--cpus-per-task=1")],
)  # fmt: skip
def test_an_option_that_is_said_to_replace_another_does(tmp_path, option, own):
    assert own in lines(tmp_path, gpu=True, memory="2G")
    with pytest.warns(UserWarning, match="replaces"):
        found = lines(tmp_path, gpu=True, memory="2G", flags=[option])
    assert option in found and own not in found


def test_asking_for_a_disk_does_not_take_the_gpu_away(tmp_path):
    assert "--gres=gpu:1,tmp:9G" in lines(tmp_path, gpu=True, flags=["--gres", "tmp:9G"])


def test_work_without_a_gpu_keeps_all_else(tmp_path):
    dropped = (
        "-G1 --gpu-bind=closest --cpus-per-gpu 4 --ntasks-per-gpu=1 --mem-per-gpu=8G -w gpu01 "
        "--gres-flags=enforce-binding --tres-bind=gres/gpu:closest --qos=gpu-long -C a100"
    )
    mixed = "--gres=gpu:a100:1,tmp:9G --tres-per-task=gres/gpu=1,license/a=1"
    kept = "--exclude=gpu01 --account=gpu-lab --nice=5"
    found = lines(tmp_path, on_cpu=True, gpu=True, flags=f"{dropped} {mixed} {kept}".split())
    rest = ["--gres=tmp:9G", "--tres-per-task=license/a=1", *kept.split()]
    assert found[found.index("--requeue") + 1 :] == rest
    shell = {"SBATCH_MEM_PER_GPU": "8G", "SBATCH_GRES": "gpu:1,tmp:9G", "SBATCH_QOS": "a", "A": "b"}
    assert sbatch_options.environment_without_gpu(shell) == {
        "SBATCH_GRES": "tmp:9G", "SBATCH_QOS": "a", "A": "b",
    }  # fmt: skip


def test_no_gpu_leaves_the_gpus_partition_too(tmp_path):
    text = "gpu = true\npartition = 'g'\ncpu_partition = 'c'\nsbatch = ['--mem-per-gpu=8G']"
    (tmp_path / "cluster.toml").write_text(text)
    found = lines(tmp_path, gpu=False)
    assert "--partition=c" in found and not any(line.startswith(("--mem", "--g")) for line in found)
    assert "--partition=mine" in lines(tmp_path, gpu=False, partition="mine")


@pytest.mark.parametrize(
    "time, seconds", [("4", 60), ("2:40", 40), ("0:08:00", 120), ("0-1", 300), ("0", 300)]
)
def test_a_short_time_limit_leaves_time_to_work(tmp_path, monkeypatch, time, seconds):
    assert f"--signal=B:USR1@{seconds}" in lines(tmp_path, flags=["-t", time])
    monkeypatch.setenv("SBATCH_TIMELIMIT", time)
    assert f"--signal=B:USR1@{seconds}" in lines(tmp_path)


@pytest.mark.parametrize(
    "reason",
    ["AssocGrpCPURunMinutesLimit", "QOSGrpMemoryRunMinutes", "QOSUsageThreshold", "PartitionDown",
     "QOSMaxCpuPerUserLimit", "AssocMaxJobsLimit", "MaxGRESPerAccount", "AssocGrpCpuLimit",
     "ReqNodeNotAvail, UnavailableNodes:sheldon", "ReqNodeNotAvail, Reserved for maintenance"],
)  # fmt: skip
def test_a_wait_that_passes_gets_no_cure(reason):
    assert hopeless([Queued("7", "PD", reason)]) == [
        f"1 SLURM job(s) wait, for this reason: {reason}."
    ]


@pytest.mark.parametrize(
    "state, reason, cure, end",
    [
        ("PD", "QOSMaxCpuMinutesPerJobLimit", "--walltime", "scancel 7"),
        ("PD", "AssocMaxWallDurationPerJobLimit", "--walltime", "scancel 7"),
        ("PD", "QOSMaxGRESPerJob", "--gpu", "scancel 7"),
        ("PD", "AssocGrpCPUMinutesLimit", "renewed", "scancel 7"),
        ("PD", "Job's QOS not permitted to use this partition (a {b})", "QOS", "scancel 7"),
        ("PD", "JobHeldUser", "held", "scontrol release 7"),
        ("PD", "launch failed requeued held", "held", "scontrol release 7"),
        ("PD", "JobHeldAdmin", "site", "ask it why."),
        ("RH", "None", "held", "scontrol release 7"),
        ("RD", "Reservation lab was deleted", "reservation", "scancel 7"),
    ],
)
def test_a_wait_that_does_not_pass_gets_its_cure(state, reason, cure, end):
    (message,) = hopeless([Queued("7", state, reason, packed=True)] * 3)
    assert message.startswith("1 SLURM job(s) cannot start") and message.endswith(end)
    assert cure in message.rpartition("). ")[2]


def test_a_number_is_cancelled_on_its_own_cluster():
    (message,) = hopeless([Queued("7", "PD", "InvalidQOS", cluster="far")])
    assert message.endswith("scancel --clusters=far 7")
