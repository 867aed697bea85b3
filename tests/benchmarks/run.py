"""standby beside RePyability 0.15, both measured in this one run.

pip install ".[benchmark]" && python tests/benchmarks/run.py [PART ...]

The parts are jobs, availability, simulation, start, scale, growth and studies.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from pathlib import Path

import numpy as np
from jobs import (
    JOBS,
    SHAPES,
    TIMES,
    peer_ten_unlike_parts,
    plant,
    repaired_plant,
    staged_choices,
    ten_unlike_parts,
    triples,
)
from references import CURVES, one_model_loop

import standby as sb

EXAMPLES = Path(__file__).parents[2] / "docs/examples"
HISTORIES = 10**6


def medians(*works, seconds=3.0):
    """Each work's median time. They take turns, so that a busy spell slows them all."""
    times = [[] for _ in works]
    end, turns = time.perf_counter() + seconds, 0
    while time.perf_counter() < end or turns < 3:
        for own, work in zip(times, works, strict=True):
            # A quick work is repeated, or it would only ever run in caches that the other has emptied.
            pause = time.perf_counter() + 0.05
            while (start := time.perf_counter()) < pause:
                work()
                own.append(time.perf_counter() - start)
        turns += 1
    return list(map(np.median, times))


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def table(*rows):
    print(
        "\n".join(["| " + " | ".join(row) + " |" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]]), end="\n\n"
    )


def jobs():
    rows, ratios = [], []
    for name, job in JOBS.items():
        sides = job.run_ours, job.run_peer
        errors = [
            (np.abs(curve - CURVES[name](TIMES)).max(), abs(mean / job.mean - 1))
            for curve, mean in (run() for run in sides)
        ]
        ours, peer = medians(*sides)
        ratios.append(peer / ours)
        rows.append(
            [
                name,
                f"{1e3 * ours:.1f} / {1e3 * peer:.0f}",
                f"{peer / ours:.1f}",
                " / ".join(f"{peak_megabytes(run):.1f}" for run in sides),
                *(" / ".join(f"{side[kind]:.0e}" for side in errors) for kind in (0, 1)),
            ]
        )
    header = ["Job (standby / peer)", "Time, ms", "Ratio", "Peak MB", "Curve's error", "MTTF's relative error"]
    table(header, *rows, ["geometric mean", "", f"{np.exp(np.mean(np.log(ratios))):.1f}", "", "", ""])
    ours, peer = medians(SHAPES.run_ours, SHAPES.run_peer)
    gap = np.abs(SHAPES.run_ours()[0] - SHAPES.run_peer()[0]).max()
    print(f"50 unlike shapes: {1e3 * ours:.0f} / {1e3 * peer:.0f} ms, {peer / ours:.1f} times, {gap:.0e} apart\n")


def availability():
    (curve, mean), (peers_curve, peers_mean) = ten_unlike_parts(), peer_ten_unlike_parts()
    ours, peer = medians(ten_unlike_parts, peer_ten_unlike_parts)
    gaps = f"{np.abs(curve - peers_curve).max():.0e} / {abs(mean - peers_mean):.0e}"
    table(
        ["Job (standby / peer)", "Time, ms", "Ratio", "Distance between the curves / the means"],
        ["ten unlike parts", f"{1e3 * ours:.0f} / {1e3 * peer:.0f}", f"{peer / ours:.1f}", gaps],
    )


def simulation():
    def simulate(system, **options):
        return sb.solve(system, sb.MTTF(), "monte-carlo", samples=HISTORIES, seed=1, **options).value

    pair = sb.load(EXAMPLES / "tenekedjiev-aging.toml")
    contests = {
        "Tenekedjiev's Example 2, one core, against a loop compiled for it alone": (
            lambda: simulate(pair, threads=1),
            lambda: one_model_loop(HISTORIES),
            2835.3505,
        )
    }
    for name in ("3 in series, 3 cold spares", "warm 1-of-3"):
        job, peer = JOBS[name], JOBS[name].peer()
        contests[f"{name}, all cores, against the peer"] = (
            lambda job=job: simulate(job.ours()),
            lambda peer=peer: peer.random(HISTORIES, seed=1).mean(),
            job.mean,
        )
    rows = []
    for name, (*sides, mean) in contests.items():
        errors = " / ".join(f"{abs(run() / mean - 1):.0e}" for run in sides)
        ours, other = medians(*sides)
        memory = " / ".join(f"{peak_megabytes(run):.0f}" for run in sides)
        rows.append([name, f"{1 / ours:.1f} / {1 / other:.1f}", f"{other / ours:.2f}", memory, errors])
    table(
        ["Simulation (standby / other)", "Million histories a second", "Ratio", "Peak MB", "MTTF's relative error"],
        *rows,
    )


def apart(code, setup="", **environment):
    """The seconds that the code takes in a new process, that process's peak memory, and how much the code added."""
    program = f"""
import json, time
def peak(): return next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line) / 1024
{setup}
before, start = peak(), time.perf_counter()
{code}
print(json.dumps([time.perf_counter() - start, peak(), peak() - before]))
"""
    options = {
        "cwd": Path(__file__).parent,
        "env": {**os.environ, **environment},
        "capture_output": True,
        "check": True,
    }
    return json.loads(subprocess.run([sys.executable, "-c", program], **options).stdout)


def start():
    ours, peer = (min(apart(f"import {name}")[0] for _ in range(4)) for name in ("standby", "repyability"))
    first = "sb.solve(sb.Component('a', sb.Exponential(rate=1)), sb.MTTF(), 'monte-carlo', samples=100)"
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (apart(first, "import standby as sb", NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
    table(
        ["Start", "Seconds"],
        ["import, standby / peer", f"{ours:.2f} / {peer:.2f}, a share of {ours / peer:.2f}"],
        ["the first simulation, which compiles", f"{cold:.1f}"],
        ["the first simulation of a later process", f"{warm:.1f}"],
    )


def scale():
    setup = "import standby as sb\nfrom jobs import JOBS, TIMES, plant, repaired_plant"
    ask = "sb.solve(plant({}), [sb.Reliability(TIMES), sb.MTTF()])"
    runs = {
        f"{count:,} unlike groups of 4": apart(ask.format(count), f"{setup}\n{ask.format(2)}") for count in (100, 1000)
    }
    runs["1,000 like groups of 4"] = apart(ask.format("1000, 0"), f"{setup}\n{ask.format(2)}")
    repaired = "sb.solve(repaired_plant({}), [sb.Availability(TIMES), sb.Availability(), sb.MTBF()])"
    runs["1,000 repairable groups"] = apart(repaired.format(1000), f"{setup}\n{repaired.format(2)}")
    metrics = "[sb.MTTF(), sb.Reliability(TIMES), sb.DesignLife([0.99, 0.9, 0.5]), sb.StandardDeviation()]"
    many = f"sb.solve(JOBS['warm 1-of-3'].ours(), {metrics}, 'monte-carlo', samples=10**8, seed=1)"
    sb.solve(plant(1), sb.MTTF(), "monte-carlo", samples=10)
    runs["1e8 histories, with quantiles and a curve"] = apart(many, setup)
    rows = [[name, f"{seconds:.2f}", f"{peak:.0f}", f"{added:.0f}"] for name, (seconds, peak, added) in runs.items()]
    table(["Scale", "Seconds", "The process's peak MB", "Of which the job added"], *rows)


def growth():
    def by_size(size):
        system, kept, file = triples(size), repaired_plant(size // 3), Path(folder) / f"{size}.toml"
        sb.save(system, file)
        return {
            "loading": lambda: sb.load(file),
            "solving": lambda: sb.solve(system, [sb.Reliability(TIMES), sb.MTTF()]),
            "availability": lambda: sb.solve(kept, [sb.Availability(), sb.MTBF()]),
            "importance": lambda: sb.importance(system, 1000),
            "sensitivity": lambda: sb.sensitivity(system, sb.Unreliability(1000)),
            "the report": lambda: sb.plot.report(system, file.with_suffix(".html"), times=1000, seed=1),
        }

    with tempfile.TemporaryDirectory() as folder:
        small, large, rows = by_size(30), by_size(300), []
        for name in small:
            small[name]()
            seconds = [timeit.timeit(own[name], number=1) for own in (small, large)]
            # Tracing slows a report so much that its solvers would be stopped elsewhere.
            memory = "" if name == "the report" else f"{peak_megabytes(large[name]) / peak_megabytes(small[name]):.1f}"
            rows.append([name, f"{seconds[1]:.2f}", f"{seconds[1] / seconds[0]:.1f}", memory])
    table(["From 30 components to 300", "Seconds", "Growth in time", "Growth in memory"], *rows)


def studies():
    def pair(index):
        duty, spare = sb.Component(f"unit {index}x", mtbf=5000 + 100 * index).copies(2)
        return sb.Standby(duty, [spare], name=f"group {index}")

    system, choices = sb.Series([pair(index) for index in range(20)]), staged_choices()
    laws = {f"unit {index}x.life.rate": sb.LogNormal(median=2e-4, sigma=0.5) for index in range(20)}
    stages, risk = sb.Series([sb.Component(stage, mtbf=1) for stage in choices]), sb.Reliability(1000)
    works = {
        "1,000 draws, 20 groups, one rate": lambda: sb.uncertainty(
            system, risk, dict([next(iter(laws.items()))]), draws=1000
        ),
        "1,000 draws, 20 groups, every rate": lambda: sb.uncertainty(system, risk, laws, draws=1000),
        "14 stages of 24 choices, two budgets": lambda: sb.allocate(
            stages, sb.Reliability(1), choices=choices, budget={"cost": 130, "weight": 170}
        ),
    }
    table(["Study", "Seconds"], *([name, f"{timeit.timeit(work, number=1):.1f}"] for name, work in works.items()))


if __name__ == "__main__":
    for part in sys.argv[1:] or ["jobs", "availability", "simulation", "start", "scale", "growth", "studies"]:
        globals()[part]()
