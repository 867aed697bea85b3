"""Many histories, many workers, and where the kernel is kept."""

import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import standby as sb
import standby_plugins
from checking import assert_right, part, repair
from standby.presentation.cli import app
from standby_plugins.monte_carlo.estimates.lives import EXACT, Collector


def own_law():
    class Gompertz(sb.Distribution):
        def logsf(self, t):
            return -0.1 * np.expm1(t / 500)

    return Gompertz()


# Its law is of a local class, which no worker could import or unpickle.
SYSTEM = sb.Standby(sb.Component("a", own_law(), repair=repair(0.002)), [part("b", dormancy=0.2)], sb.Switch(0.1))
METRICS = [sb.MTTF(), sb.DesignLife(0.9), sb.Reliability([500, 2000]), sb.FailureModes()]


def bits(samples, metrics=METRICS, **options):
    return [each.to_dict() for each in sb.solve(SYSTEM, metrics, "monte-carlo", samples=samples, seed=1, **options)]


def test_the_summary_of_many_lives_is_as_good_as_the_lives():
    random = np.random.default_rng(1)
    lives = random.weibull(2, 3 * EXACT + 777)
    lives[random.random(lives.size) < 0.1] = 0.5
    lives[random.random(lives.size) < 0.01] = np.inf
    summaries = []
    for batch in (70_001, 900_000):
        collector = Collector()
        for start in range(0, lives.size, batch):
            collector.add(lives[start : start + batch])
        summaries.append(collector.lives())
    summary, ordered = summaries[0], np.sort(lives)
    assert np.array_equal(summary.values, summaries[1].values)
    assert summary.size == lives.size
    assert summary.values.size < EXACT / 3
    times = np.r_[np.linspace(0, 4, 4001), 0.5 * (1 - 1e-4), 0.5 * (1 + 1e-10)]
    times = times[times != 0.5]
    assert np.abs(summary.ended_by(times) - np.searchsorted(ordered, times, "right")).max() < 1.5e-5 * lives.size
    assert [summary[rank] for rank in (0, 99, -1)] == ordered[[0, 99, -1]].tolist()
    values, counts = (column[:-1] for column in summary.unordered)
    assert values @ counts == pytest.approx(ordered[np.isfinite(ordered)].sum(), rel=1e-13)


def test_memory_does_not_grow_with_the_histories():
    pair, peaks = sb.Standby(part("a"), [part("b")]), []
    metrics = [sb.MTTF(), sb.DesignLife(0.999), sb.Reliability(1500), sb.StandardDeviation()]
    sb.solve(pair, metrics, "monte-carlo", samples=10_000)
    for samples in (2_000_000, 12_000_000):
        tracemalloc.start()
        estimates = sb.solve(pair, metrics, "monte-carlo", samples=samples, seed=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]
    life = stats.gamma(2, scale=1000)
    for estimate, truth in zip(estimates, [2000, life.isf(0.999), life.sf(1500), life.std()], strict=True):
        assert_right(estimate, truth)


def test_any_executor_gives_the_same_bits():
    metrics = [*METRICS, sb.StateProbabilities(900)]
    local = bits(300_000, metrics)
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert bits(300_000, metrics, executor=threads) == local
        assert bits(300_000, metrics, executor=processes) == local


@pytest.fixture
def client():
    with warnings.catch_warnings(action="ignore"):
        from distributed import Client, LocalCluster

        options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50, "threads_per_worker": 1}
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster, set_as_default=False) as connected:
            yield connected


class LosesAWorker:
    """An executor that kills a worker's process as soon as the first result is in, while other tasks are out."""

    def __init__(self, client):
        self.executor, self.victim = client.get_executor(pure=False), next(iter(client.run(os.getpid).values()))
        self.once, self.lost = threading.Lock(), False

    def submit(self, *task):
        future = self.executor.submit(*task)
        future.add_done_callback(self.kill)
        return future

    def kill(self, _):
        if self.once.acquire(blocking=False):
            os.kill(self.victim, 9)
            self.lost = True


def test_a_dask_cluster_gives_the_same_bits_even_if_it_loses_a_worker(client, tmp_path):
    assert bits(400_000, executor=client) == bits(400_000)
    sb.save(sb.Standby(part("a"), [part("b")]), tmp_path / "pair.toml")
    command = ["solve", str(tmp_path / "pair.toml"), "--solver", "monte-carlo", "--seed", "1", "--json"]
    flags = ([], ["--scheduler", client.scheduler.address])
    local, remote = (json.loads(CliRunner().invoke(app, command + more).stdout) for more in flags)
    assert remote == local
    unlucky = LosesAWorker(client)
    assert bits(3_000_000, executor=unlucky) == bits(3_000_000)
    assert unlucky.lost


def test_the_first_run_says_that_it_compiles_even_if_the_package_is_read_only(tmp_path):
    plugins = shutil.copytree(
        Path(standby_plugins.__file__).parent,
        tmp_path / "standby_plugins",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    # A file in the cache folder's place stops even root, whom permissions would not.
    (plugins / "monte_carlo/kernel/__pycache__").touch()
    code = (
        "import standby as sb; print(sb.solve(sb.Component('a', sb.Fixed(duration=7)), sb.MTTF(), 'monte-carlo').value)"
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path), "HOME": str(tmp_path)}
    environment.pop("NUMBA_CACHE_DIR", None)
    first, second = (
        subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert float(first.stdout) == float(second.stdout) == pytest.approx(7)
    assert "compiling the simulator" in first.stderr
    assert second.stderr == ""
