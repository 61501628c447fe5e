import itertools
import os
import signal
import subprocess
from contextlib import suppress

import pytest
from distributed import Client
from hypothesis import HealthCheck, settings

import actsim
from actsim.engine.cluster.local import local_cluster

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Whatever the machine has, no test may find real credentials or look for them on the network.
for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
    del os.environ[name]
os.environ.update(
    AWS_ACCESS_KEY_ID="test-key-id",
    AWS_SECRET_ACCESS_KEY="test-secret-key",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
)

# A background job starts with Ctrl-C ignored, and the processes that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "spawn" in item.fixturenames:
            item.add_marker("slow")
        if not item.get_closest_marker("slow"):
            item.add_marker("quick")


@pytest.fixture(scope="session")
def client():
    with local_cluster(0, 2) as local, Client(local.cluster.scheduler_address, set_as_default=False) as client:
        yield client


@pytest.fixture
def run(client, tmp_path):
    """Run a job on the shared cluster, into a new store unless one is named."""
    numbers = itertools.count()

    def run(job, store=None, **options):
        return actsim.run(job, store or tmp_path / f"{next(numbers)}.zarr", client=client, **options)

    return run


@pytest.fixture
def spawn():
    """Start processes that are ended, with their children, when the test is."""
    started = []

    def spawn(*arguments, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "text": True} | options
        started.append(subprocess.Popen(list(map(str, arguments)), start_new_session=True, **options))
        return started[-1]

    yield spawn
    for process in started:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()
