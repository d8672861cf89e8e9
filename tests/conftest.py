from hypothesis import HealthCheck, settings

# Seeded and without deadlines, so that a slow machine gives the same verdict as a fast one.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
