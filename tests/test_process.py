"""The process survives hard limits, and is left as it was found."""

import math
import multiprocessing
import os
import pickle
import re
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import flint
import matplotlib.style
import pytest

import standby as sb
from checking import assert_right, part
from standby.solving.solver import all_solvers

PAIR = sb.Standby(part("a"), [part("b")])
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on a process")


def printed_by(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


CAPPED = """
import resource
import standby as sb
from standby.extend import Diagram, Gate

def cap(room):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + room, used + room))
"""


@on_linux
def test_decision_diagrams_need_little_address_space():
    code = """
a, b, c, d, e = sb.Component("link", sb.Exponential(rate=1)).copies(5)
bridge = sb.PathSets([[a, d], [b, e], [a, c, e], [b, c, d]])
cap(900 << 20)
print(sb.solve(bridge, sb.MTTF()).value)
"""
    assert float(printed_by(CAPPED + code)) == pytest.approx(49 / 60)


@on_linux
def test_a_diagram_with_no_room_is_refused():
    code = """
import oxidd.bdd
cap(4 << 20)
try:
    Diagram.of(3, [Gate(2, (0, 1, 2))])
except sb.Unsupported as refusal:
    print(refusal)
"""
    assert "needs more memory" in printed_by(CAPPED + code)


def test_a_deep_diagram_fits_in_a_thread_with_a_small_stack():
    code = """
import threading
from standby.extend import Diagram, Gate

n = 20_000
gates = [Gate(n, tuple(range(n))), Gate(2, (0, n)), Gate(1, (n + 1, n + 2))]
threading.stack_size(1 << 19)
threading.Thread(target=lambda: print(Diagram.of(n + 1, gates).size, threading.stack_size())).start()
"""
    # One node for each leaf, and the two ends.
    assert printed_by(code).split() == ["20003", str(1 << 19)]


@on_linux
def test_storm_answers_with_many_files_open():
    pytest.importorskip("stormpy")
    code = """
import os, resource
import standby as sb

resource.setrlimit(resource.RLIMIT_NOFILE, (1200, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
files = [open(os.devnull) for _ in range(1100)]
print(sb.solve(sb.Parallel(sb.Component("pump", sb.Exponential(rate=1)).copies(2)), sb.MTTF(), "storm").value)
"""
    assert float(printed_by(code)) == pytest.approx(1.5)


def test_threads_leave_the_process_as_it_was():
    first, *spares = part("unit", dormancy=0.3).copies(4)
    metrics = [sb.MTTF(), sb.Unreliability([1e-3, 50]), sb.HazardRate([1, 1e4])]

    def work(_):
        return sb.compare(sb.Standby(first, spares), metrics, ["markov", "laplace"]).agree

    def state():
        return list(warnings.filters), warnings.showwarning, flint.ctx.prec, dict(os.environ), threading.stack_size()

    work(0)
    before, interval = state(), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as threads:
            assert all(threads.map(work, range(16)))
    finally:
        sys.setswitchinterval(interval)
    assert state() == before


@pytest.mark.parametrize("solver", ["auto", *(solver.name for solver in all_solvers() if solver.name != "pearson")])
def test_a_lifetime_from_any_solver_pickles(solver):
    law = sb.lifetime(PAIR, solver)
    copy = pickle.loads(pickle.dumps(law))
    assert copy.sf(1000) == law.sf(1000)
    assert copy.sf(1000) == pytest.approx(2 / math.e, rel=1e-2 if solver == "monte-carlo" else 1e-5)


def test_a_lifetime_pickles_without_its_executor_and_within_a_model():
    with ThreadPoolExecutor(1) as threads:
        law = sb.lifetime(PAIR, "monte-carlo", samples=1000, executor=threads)
        assert pickle.loads(pickle.dumps(law)).mean() == law.mean()
    plant = sb.Standby(sb.Component("pair", sb.lifetime(PAIR, "laplace")), [part("c")])
    assert_right(sb.solve(pickle.loads(pickle.dumps(plant)), sb.MTTF()), 3000)


SIMULATION = """
import standby as sb
pair = sb.Parallel(sb.Component("a", sb.Exponential(rate=1)).copies(2))
print(sb.solve(pair, sb.MTTF(), "monte-carlo", seed=1).value)
"""
A_FURTHER_KERNEL = """
import standby as sb
unit = sb.Component("a", sb.Exponential(rate=1), repair=sb.Repair(sb.Exponential(rate=1)))
print(sb.solve(unit, sb.Availability(1), "monte-carlo", seed=1).value)
from standby_plugins.monte_carlo.kernel.calls import settle
print(len(settle.signatures))
"""


def test_simulation_survives_numbas_settings_and_a_damaged_cache(tmp_path, monkeypatch):
    for name, value in {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "1", "NUMBA_NUM_THREADS": ""}.items():
        monkeypatch.setenv(name, value)
    assert float(printed_by(SIMULATION)) == pytest.approx(1.5, rel=0.02)
    cached = list(tmp_path.rglob("*.nbc"))
    for path in cached:
        path.write_bytes(path.read_bytes()[:1000])
    assert float(printed_by(SIMULATION)) == pytest.approx(1.5, rel=0.02)
    assert min(path.stat().st_size for path in cached) > 1000
    availability, compiles = printed_by(A_FURTHER_KERNEL).split()
    assert float(availability) == pytest.approx((1 + math.exp(-2)) / 2, rel=0.02)
    assert compiles == "0", "the step that the kernels share must come from the cache"


@on_linux
def test_output_that_cannot_be_written_is_not_a_disagreement(tmp_path):
    sb.save(PAIR, tmp_path / "pair.toml")
    command = [sys.executable, "-m", "standby", "parameters", tmp_path / "pair.toml"]
    reading, closed_pipe = os.pipe()
    os.close(reading)
    with open("/dev/full", "w") as full, open(closed_pipe, "w") as pipe:
        for stream in (full, pipe):
            done = subprocess.run(command, stdout=stream, stderr=subprocess.PIPE, text=True)
            assert (done.returncode, "Traceback" in done.stderr) == (2, False)


def test_a_spawned_worker_knows_what_is_switched_off():
    def solvers(executor):
        return [row["solver"] for row in sb.sweep(PAIR, {"a.life.mean": [9]}, sb.MTTF(), executor=executor).rows]

    with sb.switch_off(solvers(None)[0]), ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert solvers(pool) == solvers(None)


def test_the_users_matplotlib_settings_do_not_reach_the_report(tmp_path):
    def pictures():
        sb.plot.report(PAIR, tmp_path / "report.html", solvers=["markov"], seed=1)
        return re.findall('data:image[^"]*', (tmp_path / "report.html").read_text(encoding="utf-8"))

    plain = pictures()
    with matplotlib.style.context(["dark_background", {"text.usetex": True, "text.parse_math": False}]):
        assert pictures() == plain != []
        assert matplotlib.rcParams["text.usetex"]
