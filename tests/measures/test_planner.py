"""What the planner must hold to, for every job."""

import numpy as np
import pytest

from actsim.model.loading import load_job
from actsim.model.registry import model_of
from actsim.stats.summary import to_arrays
from tests.released.jobs_0_2 import JOBS as RELEASED
from tests.support import ENGINE_JOBS, contracts

JOBS = RELEASED | ENGINE_JOBS | {"large sizes": contracts(tables={"sizes": [1, 500], "checkpoints": [10, 900]})}


@pytest.mark.slow
@pytest.mark.parametrize("name", JOBS)
def test_the_first_pass_is_the_same_for_any_number_of_paths_and_any_print_options(name):
    """A longer run takes over the first summaries of a shorter one."""
    job = load_job(JOBS[name])
    laws = job.law_tables()
    short = model_of(job.model_copy(update={"paths": 12}), laws).first_pass().empty()
    with np.printoptions(precision=1, linewidth=10, threshold=1):
        long = model_of(job.model_copy(update={"paths": 10**7}), laws).first_pass().empty()
    assert list(to_arrays(short)) == list(to_arrays(long))
