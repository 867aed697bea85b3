import pytest
from hypothesis import HealthCheck, settings

from standby.base import registry

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def own_registry():
    """Whatever the test registers or switches off is forgotten after it."""
    yield
    registry._loaded.cache_clear()


@pytest.fixture(autouse=True)
def wide_terminal(monkeypatch):
    """Printed text wraps to the terminal, which no test may depend on."""
    monkeypatch.setenv("COLUMNS", "200")
