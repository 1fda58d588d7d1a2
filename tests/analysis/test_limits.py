"""The limits of a cluster job or a container. The cgroup files are as the kernel documents them."""

import pytest

from analysis import limits


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    def write(own, files):
        (tmp_path / "own").write_text(own)
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    monkeypatch.setattr(limits, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(64)), raising=False)
    for name in limits._CORE_COUNTS:
        monkeypatch.delenv(name, raising=False)
    return write


def test_version_2_limits_of_a_parent_count_and_cached_files_are_free(cgroups):
    files = {"job/step/memory.max": "max", "job/step/cpu.max": "max 100000"}
    files |= {"job/memory.max": 300_000_000, "job/memory.current": 250_000_000}
    files |= {"job/memory.stat": "anon 100\nactive_file 20000000\ninactive_file 30000000"}
    cgroups("0::/job/step\n", files | {"job/cpu.max": "250000 100000"})
    assert limits.free_memory() == 100_000_000
    assert limits.usable_cores() == 3


def test_version_1_in_a_container_that_sees_only_its_own_group(cgroups):
    files = {
        "memory/memory.limit_in_bytes": 200_000_000,
        "memory/memory.usage_in_bytes": 50_000_000,
    }
    files |= {"cpu/cpu.cfs_quota_us": 400000, "cpu/cpu.cfs_period_us": 100000}
    cgroups("4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n", files)
    assert limits.free_memory() == 150_000_000
    assert limits.usable_cores() == 4
    cgroups("2:cpu,cpuacct:/\n", {"cpu/cpu.cfs_quota_us": -1})
    assert limits.usable_cores() == 64


def test_the_scheduler_and_openmp(cgroups, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "8")
    assert limits.usable_cores() == 8
    for text, cores in (("2,1", 2), ("", 8), ("many", 8), ("0", 8), ("100", 8)):
        monkeypatch.setenv("OMP_NUM_THREADS", text)
        assert limits.usable_cores() == cores
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1")
    assert limits.free_memory() == 0
