import os

# Each test process has one core. NumPy reads these when it is first imported.
os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))

import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from standby.base import registry

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

_FIRST_SIMULATION = """
import standby as sb
main, spare = sb.Component("unit", sb.Weibull(scale=1, shape=2), repair=sb.Repair(sb.Exponential(rate=1))).copies(2)
sb.solve(sb.Standby(main, [spare]), sb.MTTF(), "monte-carlo", samples=10)
"""
_COMPILING = pytest.StashKey[subprocess.Popen]()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    """While the workers collect their tests, one process fills the kernel's cache for them all."""
    config.stash[_COMPILING] = subprocess.Popen([sys.executable, "-W", "ignore", "-c", _FIRST_SIMULATION])


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_node_collection_finished(node):
    node.config.stash[_COMPILING].wait()


@pytest.fixture
def own_registry():
    """Whatever the test registers or switches off is forgotten after it."""
    yield
    registry._loaded.cache_clear()


@pytest.fixture(autouse=True)
def wide_terminal(monkeypatch):
    """Printed text wraps to the terminal, which no test may depend on."""
    monkeypatch.setenv("COLUMNS", "200")
