"""The process in which Storm runs. It starts on first use, serves every model, and is replaced if it is stopped."""

import atexit
import contextlib
import json
import os
import selectors
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

from standby import Unsupported

# Short waits, so that Ctrl-C and the budget of a comparison are heard.
_POLL = 0.05
_lock = threading.Lock()
_running: list["subprocess.Popen[bytes]"] = []


def ask(request: dict[str, Any], seconds: float) -> Any:
    """The worker's answer. Raises `Unsupported` if Storm refuses, crashes or takes too long."""
    with _lock:
        try:
            reply = _exchange(_worker(), {**request, "seconds": seconds}, seconds)
        except BaseException:
            stop()
            raise
    if "error" in reply:
        cause = " ".join(reply["error"].split()).rstrip(".")
        is_full = "MemoryError" in cause or "bad_alloc" in cause
        raise Unsupported("Storm ran out of memory" if is_full else f"Storm refuses it: {cause}")
    return reply["bounds"]


@atexit.register
def stop() -> None:
    while _running:
        worker = _running.pop()
        worker.kill()
        with contextlib.suppress(OSError), worker:
            pass


def _worker() -> "subprocess.Popen[bytes]":
    if _running and _running[0].poll() is not None:
        stop()
    if not _running:
        # As a script it need not import this package, and -P keeps the package's modules off its path.
        command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        pipe = subprocess.PIPE
        _running.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment))
    return _running[0]


def _exchange(worker: "subprocess.Popen[bytes]", request: dict[str, Any], seconds: float) -> Any:
    assert worker.stdin
    assert worker.stdout
    end = time.monotonic() + seconds
    with contextlib.suppress(BrokenPipeError):
        worker.stdin.write(json.dumps(request).encode() + b"\n")
        worker.stdin.flush()
    # Plain select() cannot wait on a file whose number is over 1,023.
    with selectors.DefaultSelector() as replies:
        replies.register(worker.stdout, selectors.EVENT_READ)
        while not replies.select(_POLL):
            if time.monotonic() > end:
                raise Unsupported(f"Storm was stopped at its time_limit of {seconds:g} s")
    if not (line := worker.stdout.readline()):
        raise Unsupported(f"Storm crashed on it, with the exit status {worker.wait()}")
    return json.loads(line)


def _forget() -> None:
    """A forked process must neither share its parent's worker nor stop it."""
    global _lock
    _lock = threading.Lock()
    _inherited.extend(_running)
    _running.clear()


_inherited: list["subprocess.Popen[bytes]"] = []
os.register_at_fork(after_in_child=_forget)
