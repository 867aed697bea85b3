"""standby beside SCRAM on a folder of Open-PSA trees: the time from a file to its top event's probability.

python tests/benchmarks/static_trees.py FOLDER

SCRAM is a program, so its times include its start, which is also shown. standby has its imports done.
"""

import functools
import subprocess
import sys
import warnings
from pathlib import Path

from run import medians, table

import standby as sb


def by_standby(path):
    return sb.solve(sb.load(path), sb.Unavailability(8760))


def scram(*arguments):
    subprocess.run(["scram", *arguments], capture_output=True, check=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    times = {}
    for path in sorted(Path(sys.argv[1]).glob("*.xml")):
        theirs = functools.partial(scram, "--bdd", "--probability", "true", "-l", "1", path)
        times[path.stem] = medians(functools.partial(by_standby, path), theirs, seconds=0)
    times["total"] = list(map(sum, zip(*times.values(), strict=True)))
    rows = ([name, f"{1e3 * ours:.0f} / {1e3 * theirs:.0f}"] for name, (ours, theirs) in times.items())
    table(["Tree", "standby / SCRAM, ms"], *rows)
    ours, theirs = times["total"]
    start = medians(functools.partial(scram, "--version"), seconds=0)[0]
    print(f"standby takes {ours / theirs:.2f} of SCRAM's time, which takes {1e3 * start:.0f} ms to start")
