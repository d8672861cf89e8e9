import pytest
from hypothesis import HealthCheck, settings

from whrelay_sim.engines.compiled import group

# Seeded and without deadlines, so that a slow machine gives the same verdict as a fast one.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# These test the compiler itself, so each of their systems gets a kernel tailored to it.
TAILORED = {"compiled", "plug_ins", "test_worked_cases.py", "test_released_numbers.py"}


@pytest.fixture(autouse=True, scope="module")
def shared_kernels(request):
    """All other tests share general kernels, which give the same bits and spare many seconds."""
    with pytest.MonkeyPatch.context() as patch:
        tailored = not TAILORED.isdisjoint(request.path.relative_to(request.config.rootpath).parts)
        patch.setattr(group, "pays", lambda runs: tailored)
        yield
