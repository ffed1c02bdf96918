import atexit
import gc
import os
import shutil
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import certifi
import pytest
from hypothesis import settings

from dars_tasks.runs.new_project import copy_example
from dars_tasks.runs.processes import OBJECTS_BETWEEN_COLLECTIONS, QUICK_START_ENVIRONMENT
from dars_tasks.runs.supervision import child_process
from dars_tasks.sales import settling
from dars_tasks.settings.loading import load_project
from tests.projects import COLD_PYTHON, backdated, copy_a_la_carte, night, write_small_project
from tests.quick_start import empty_files, warm_programs, warm_start
from tests.quick_start.skipping_clock import SkippingClock
from tests.shop import Shop

gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)  # as in the commands
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Before Prefect is imported: the tests must touch no server or database of the developer's.
for name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="dars-test-prefect-")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each new interpreter would compile all of DARS again
os.environ.update(QUICK_START_ENVIRONMENT)
os.environ["PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS"] = "3"
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY"] = "false"
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)
# No test speaks TLS, but each new HTTP client would load all the certificates, and Prefect makes many clients.
_certificates = Path(os.environ["PREFECT_HOME"], "one-certificate.pem")
_certificates.write_text("".join(certifi.contents().partition("-----END CERTIFICATE-----")[:2]))
os.environ["SSL_CERT_FILE"] = str(_certificates)

# Each run flushes its files to the disk several times. In memory that costs no wait.
_IN_MEMORY = Path("/dev/shm")
if _IN_MEMORY.is_dir() and shutil.disk_usage(_IN_MEMORY).free > 8e9:
    os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(_IN_MEMORY))

_SLOW_FIXTURES = {"prefect_api", "public_data", "browser", "release", "saas", "a_la_carte", "case_study", "odd"}


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time at which they were made, and workers must agree on the names of the tests."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_modifyitems(items):
    for item in items:
        if _SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    # Tests with servers are long. Started first, they leave no worker alone at the end, and few workers need a server.
    items.sort(key=lambda item: (item.path.name != "test_serving.py", "prefect_api" not in item.fixturenames))
    gc.freeze()  # the libraries are loaded, and need not be searched for garbage again


@pytest.fixture(scope="session", autouse=True)
def start_interpreter():
    """Make every Python that the tests or DARS start a warm one. Yields the function that supervisors would use."""
    # Not under pytest's folder, whose path can be too long for a socket.
    with tempfile.TemporaryDirectory(prefix="dars-") as folder, pytest.MonkeyPatch.context() as patch:
        real = child_process.start_interpreter
        patch.setattr(child_process, "start_interpreter", warm_start.start_child)
        warm_programs.install(Path(folder))
        patch.setattr(sys, "executable", str(Path(folder, "python")))
        patch.setenv(warm_start.WARM_PYTHON, sys.executable)
        yield real


@pytest.fixture(scope="session", autouse=True)
def copied_files(tmp_path_factory, request):
    """Make each new warehouse and results file a copy of an empty one."""
    folder = tmp_path_factory.mktemp("empty")
    empty_files.make(folder)
    if request.session.testscollected > 300:  # a few tests might never have loaded Great Expectations
        empty_files.add_verdicts(folder, load_project(write_small_project(folder / "small")))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(empty_files.FOLDER, str(folder))
        empty_files.use_copies(patch.setattr)
        yield


@pytest.fixture
def new_files(monkeypatch):
    """DARS makes its database files from nothing, as it does for users."""
    monkeypatch.delenv(empty_files.FOLDER)


@pytest.fixture(autouse=True)
def no_wait_for_exports(monkeypatch):
    """A run does not really wait for a file that was just written. The tests of that wait set their own clock."""
    monkeypatch.setattr(settling, "time", SkippingClock())


@pytest.fixture
def cold_start(start_interpreter, monkeypatch):
    """Supervisors start a new interpreter, as they do for users."""
    monkeypatch.setattr(child_process, "start_interpreter", start_interpreter)
    monkeypatch.setattr(sys, "executable", COLD_PYTHON)


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets named by DARS_PUBLIC_DATA; see docs/reference/performance.md."""
    folder = os.environ.get("DARS_PUBLIC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("DARS_PUBLIC_DATA names no folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def prefect_api():
    """A real server, which flows in this process and in its children use."""
    from dars_flows.server import prefect_server

    with ExitStack() as stack:
        with pytest.MonkeyPatch.context() as patch:
            for service in ("EVENT_PERSISTER", "TRIGGERS"):  # for the UI's event feed and for automations
                patch.setenv(f"PREFECT_SERVER_SERVICES_{service}_ENABLED", "false")
            address = stack.enter_context(prefect_server(port=0))
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("PREFECT_API_URL", f"{address}/api")
        yield f"{address}/api"


@pytest.fixture(scope="session")
def flows(prefect_api):
    import dars_flows

    return dars_flows


@pytest.fixture
def shop(tmp_path):
    return Shop(tmp_path)


@pytest.fixture
def small(tmp_path):
    return write_small_project(tmp_path / "small")


@pytest.fixture(scope="session")
def planned_once(tmp_path_factory):
    project = write_small_project(tmp_path_factory.mktemp("planned") / "small")
    night(project)
    return project


@pytest.fixture
def planned(small, planned_once):
    """The small project after one run. It is a copy with the same times, so that its files count as unchanged."""
    return shutil.copytree(planned_once, small, dirs_exist_ok=True)


@pytest.fixture(scope="session")
def saas(tmp_path_factory):
    """The default example after one run. Shared, so tests must not change it."""
    return _run_example("saas", tmp_path_factory)


@pytest.fixture(scope="session")
def a_la_carte(tmp_path_factory):
    """A ladder under caps, whose customers buy features one by one, after one run. Shared, like `saas`."""
    project = copy_a_la_carte(tmp_path_factory.mktemp("a-la-carte"))
    night(project)
    return project


@pytest.fixture(scope="session")
def case_study(tmp_path_factory):
    return _run_example("case-study", tmp_path_factory)


def _run_example(name, tmp_path_factory):
    folder = tmp_path_factory.mktemp(name)
    copy_example(name, folder)
    night(backdated(folder))
    return folder
