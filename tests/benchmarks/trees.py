"""standby beside Storm on a folder of Galileo trees: the time from a file to its unreliability.

pip install ".[storm]" && python tests/benchmarks/trees.py FOLDER [--time T | --cases cases.json]

Each engine runs in a process of its own, which has its imports done and is stopped at the time limit. Storm runs with
symmetry reduction, its analysis of conflicts and don't-care propagation, both with and without modules, and is
given the better time.
"""

import argparse
import functools
import json
import math
import multiprocessing
import statistics
import tempfile
import time
import warnings
from pathlib import Path

WARM_UP = """toplevel T;
T or G P;
G wsp A B;
P pand C D;
F fdep C A;
A lambda=1 dorm=0;
B lambda=1 dorm=0.5;
C lambda=1 dorm=1;
D lambda=1 dorm=1;
"""
# Storm's own precision, and what its modular mode loses to rounding.
STORM_RELATIVE, STORM_ABSOLUTE = 1e-6, 1e-12


def by_standby(path, at, mttf):
    import standby as sb

    estimate = sb.solve(sb.load(path), [sb.Unreliability(at), *[sb.MTTF()] * mttf], seed=1)[0]
    # A simulation's error is two standard errors, and it gets 4.5.
    return float(estimate.value), float(estimate.error) * (2.3 if "monte-carlo" in estimate.solver else 1)


def by_storm(path, at, mttf, modules=False):
    import stormpy
    import stormpy.dft

    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
    settings = stormpy.dft.DftEnvironment()
    settings.analysis_environment.use_modularisation = modules
    settings.model_builder_environment.use_symmetry_reduction = True
    formula = stormpy.parse_properties(f'Pmin=? [F<={at!r} "failed"]' + '; Tmin=? [F "failed"]' * mttf)
    value = float(stormpy.dft.analyze_dft(tree, formula, environment=settings)[0])
    return value, STORM_RELATIVE * value + STORM_ABSOLUTE * modules


def by_storm_with_modules(path, at, mttf):
    return by_storm(path, at, mttf, modules=True)


def serve(work, pipe):
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "warm.dft").write_text(WARM_UP)
        work(Path(folder) / "warm.dft", 1.0)
    pipe.send(None)
    while True:
        path, at = pipe.recv()
        start = time.perf_counter()
        try:
            answer = work(path, at)
        except Exception as error:
            pipe.send(f"{type(error).__name__}: {error}")
        else:
            pipe.send((time.perf_counter() - start, *answer))


class Engine:
    def __init__(self, work):
        self.work, self.process, self.pipe = work, None, None

    def run(self, path, at, limit):
        """The seconds, the value and its error; or else why there are none."""
        if self.process is None:
            context = multiprocessing.get_context("spawn")
            self.pipe, theirs = context.Pipe()
            self.process = context.Process(target=serve, args=(self.work, theirs))
            self.process.start()
            theirs.close()
            self.pipe.recv()
        self.pipe.send((path, at))
        try:
            if self.pipe.poll(limit):
                return self.pipe.recv()
            reason = f"over {limit:g} s"
        except EOFError:
            reason = "crashed"
        self.stop()
        return reason

    def best(self, path, at, limit, repeats):
        runs = [self.run(path, at, limit)]
        while len(runs) < repeats and not isinstance(runs[-1], str) and runs[-1][0] < 1:
            runs.append(self.run(path, at, limit))
        return runs[-1] if isinstance(runs[-1], str) else min(runs)

    def stop(self):
        if self.process is not None:
            self.process.kill()
            self.process.join()
            self.process = None


def mission_times(cases):
    """The time of each file's first expected unreliability, by the file's name."""
    rows = ((case, row) for case in json.loads(cases.read_text()) for row in reversed(case["expected"]))
    return {Path(case["file"]).name: row["at"] for case, row in rows if row["metric"] == "unreliability"}


def agree(one, other):
    return abs(one[1] - other[1]) <= one[2] + other[2]


def seconds(run):
    return math.inf if isinstance(run, str) else run[0]


def cell(run):
    return f"{run[:27]:>27}" if isinstance(run, str) else f"{1000 * run[0]:10.1f} {run[1]:16.9g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time", type=float, help="the mission time of every tree; by default from --cases, else 1")
    parser.add_argument("--cases", type=Path, help="JSON: a list of {file, expected: [{metric: unreliability, at}]}")
    parser.add_argument("--mttf", action="store_true", help="find the MTTF too")
    parser.add_argument("--only", default="*", metavar="GLOB", help="only the trees with such a name")
    parser.add_argument("--limit", type=float, default=10.0, help="the seconds that each run gets")
    parser.add_argument("--repeats", type=int, default=3, help="how often a run of under a second is tried")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.glob(f"{arguments.only}.dft"))
    if not paths:
        parser.error(f"{arguments.folder} has no {arguments.only}.dft")
    nearby = (folder / "cases.json" for folder in (arguments.folder, arguments.folder.resolve().parent))
    cases = arguments.cases or next(filter(Path.exists, nearby), None)
    times = mission_times(cases) if cases and arguments.time is None else {}
    ways = by_standby, by_storm_with_modules, by_storm
    engines = [Engine(functools.partial(way, mttf=arguments.mttf)) for way in ways]
    rows = {}
    print(f"{'tree':28}{'time':>10}{'standby ms':>11}{'value':>17}{'Storm ms':>11}{'value':>17}")
    try:
        for path in paths:
            at = times.get(path.name, 1.0) if arguments.time is None else arguments.time
            ours, modular = (engine.best(path, at, arguments.limit, arguments.repeats) for engine in engines[:2])
            # There is no need to wait for a run that has already lost.
            limit = min(arguments.limit, 1 + 2 * seconds(modular))
            theirs = min(engines[2].best(path, at, limit, arguments.repeats), modular, key=seconds)
            verdict = (
                "" if math.isinf(seconds(ours) + seconds(theirs)) else "agree" if agree(ours, theirs) else "DIFFER"
            )
            rows[path.stem] = seconds(ours), seconds(theirs), verdict
            print(f"{path.stem:28}{at:10.4g} {cell(ours)} {cell(theirs)}  {verdict}", flush=True)
    finally:
        for engine in engines:
            engine.stop()
    summarise(rows)


def summarise(rows):
    """A tree with no answer counts as infinitely slow."""
    medians = []
    for column, name in enumerate(("standby", "Storm")):
        answered = {tree: row[column] for tree, row in rows.items() if math.isfinite(row[column])}
        medians.append(statistics.median(row[column] for row in rows.values()))
        slowest = max(answered, key=answered.get, default=None)
        last = f", slowest {answered[slowest]:.2f} s ({slowest})" if slowest else ""
        print(f"{name}: answers {len(answered)} of {len(rows)}, median {1000 * medians[-1]:.1f} ms{last}")
    print(f"standby's median is {medians[0] / medians[1]:.2f} times Storm's")
    differing = [tree for tree, row in rows.items() if row[2] == "DIFFER"]
    print(
        f"they agree on {sum(row[2] == 'agree' for row in rows.values())}; differ on {', '.join(differing) or 'none'}"
    )


if __name__ == "__main__":
    main()
