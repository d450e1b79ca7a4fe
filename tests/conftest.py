import os

from hypothesis import HealthCheck, settings

_examples = os.environ.get("PTT_EXAMPLES")
settings.register_profile(
    "ptt",
    max_examples=int(_examples or 100),
    derandomize=not _examples,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("ptt")
