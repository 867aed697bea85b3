import os
import select
import signal
import subprocess
import sys
import threading
import time

import pytest

import standby as sb
from checking import part

PAIR = sb.Standby(part("a"), [part("b")])


class Endless(sb.Solver):
    name = "endless"
    stopped = threading.Event()

    def check(self, system):
        return None

    def solve(self, system):
        try:
            while True:
                try:  # noqa: SIM105 - a solver that swallows its errors must be stopped too
                    time.sleep(0.01)
                except Exception:
                    pass
        finally:
            self.stopped.set()


def test_a_budget_stops_a_slow_solver_and_the_rest_go_on():
    sb.compare(PAIR, sb.MTTF(), ["laplace", "markov"])
    comparison = sb.compare(PAIR, sb.MTTF(), [Endless(), "laplace", "markov"], budget=2)
    assert comparison.agree
    assert comparison.results["endless"].refusals == ("it was stopped after the budget of 2 s",)
    assert Endless.stopped.wait(30)


def test_the_import_loads_nothing_heavy():
    code = "import sys, standby; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "numba", "networkx", "matplotlib", "rich", "typer", "flint", "pandas"} & set(loaded)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("command", ["solve", "compare"])
def test_a_terminal_gets_a_progress_bar_and_ctrl_c_ends_the_run(command, tmp_path):
    first, *rest = part("u").copies(100)
    sb.save(sb.Standby(first, rest), tmp_path / "long.toml")
    # Left alone, this run would take an hour.
    flags = ["--solver", "monte-carlo", "--samples", "900000000", "--metric", "mttf"]
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "standby", command, tmp_path / "long.toml", *flags],
        stderr=terminal,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            shown = b""
            while b"simulating 900,000,000 histories" not in shown:
                assert select.select([screen], [], [], 120)[0], shown
                shown += os.read(screen, 65536)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
