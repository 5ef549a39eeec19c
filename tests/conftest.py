import os
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

if "PYTEST_XDIST_WORKER" in os.environ:  # Each worker has one core, on which a second BLAS thread only waits.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True, scope="module")
def without_the_plug_ins_of_other_modules():
    from spnlab import estimators  # After the setting above, which NumPy reads as it is imported.

    with patch.dict(estimators.SUMMARIES), patch.dict(estimators._registered):
        yield
