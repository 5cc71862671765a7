from hypothesis import HealthCheck, settings

# The same examples on every machine. No deadline, because a first call compiles.
settings.register_profile(
    "project", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("project")
