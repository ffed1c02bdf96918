"""The shell commands of the README and the tutorial work when they are typed as they stand, in order."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.projects import backdated, query, wait_for, warm_dars

pytestmark = pytest.mark.skipif(sys.platform == "win32" or not shutil.which("bash"), reason="types into bash")

ROOT = Path(__file__).parents[1]
INSTALLING_OR_TESTING = ("python3 -m venv ", ".venv/bin/pip ", ".venv/bin/pytest ", "source .venv/bin/activate")


def commands(page):
    """Return the commands of a page's shell blocks, in order."""
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    return [command for block in blocks for line in block.splitlines() for command in line.split(" && ")]


class Shell:
    """Runs one command after another, each in the folder where the last one ended."""

    def __init__(self, home):
        self.home = self.folder = home
        self.environment = os.environ | {"HOME": str(home), "PATH": os.defpath}
        home.mkdir(exist_ok=True)
        (home / ".venv").mkdir()
        (home / ".venv" / "bin").symlink_to(Path(warm_dars()).parent)

    def activate(self):
        """Put `dars` on the path, as activating the virtual environment does."""
        self.environment["PATH"] = f"{Path(warm_dars()).parent}{os.pathsep}{os.defpath}"

    def type(self, command):
        """Run a command and require that it succeeds. Those that install DARS or start the tests are skipped."""
        if command == "source .venv/bin/activate":
            self.activate()
        elif command.startswith("dars serve"):
            self._serve(command)
        elif not command.startswith(INSTALLING_OR_TESTING):
            self._run(command)

    def _run(self, command):
        where = self.home / "where"
        script = f"set -e\n{command}\npwd > {shlex.quote(str(where))}"
        with self._start(script) as process:
            output = process.communicate(timeout=600)[0]
        assert process.returncode == 0, f"{command}\n{output}"
        self.folder = Path(where.read_text().rstrip("\n"))
        if "dars init" in command:  # as if the reader paused, so that no run waits for the new files to settle
            for settings in self.home.glob("*/dars.toml"):
                backdated(settings.parent)

    def _serve(self, command):
        log = self.home / "serve.log"
        with log.open("w") as output, self._start(f"exec {command}", output) as process:
            try:
                wait_for(lambda: "Serving" in log.read_text() or process.poll() is not None, "dars serve to start")
                assert process.poll() is None, log.read_text()
                process.send_signal(signal.SIGINT)
                assert process.wait(120) == 0, log.read_text()
            finally:
                if process.poll() is None:
                    process.kill()

    def _start(self, script, output=subprocess.PIPE):
        return psutil.Popen(
            [shutil.which("bash"), "-c", script],
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            text=True,
        )


@pytest.fixture
def home(tmp_path):
    return tmp_path / "home"


def test_the_readme_can_be_followed(prefect_api, home):
    """Type the README, and check that its command for the case study runs the paper's pipeline."""
    shell = Shell(home)
    for command in commands(ROOT / "README.md"):
        shell.type(command)
    assert (home / "demo" / "out" / "report.html").exists()
    assert (home / "serve.log").exists()

    paper = home / "paper"
    how = "SELECT status, measure, resampled, samples > customers, settings ->> '$.dependencies.correction' FROM runs"
    assert query(paper, how) == [("completed", "eells", True, True, "none")]
    # Each strength is the Eells measure, of a pair whose odds ratio differs from 1 beyond doubt.
    mined = "SELECT strength, eells, ci_low, ci_high FROM latest_dependencies WHERE strength != 0 AND ci_low NOTNULL"
    pairs = query(paper, mined)
    assert pairs
    for strength, eells, low, high in pairs:
        assert strength == pytest.approx(eells)
        assert not low <= 1 <= high


def test_the_tutorial_can_be_followed(prefect_api, home):
    """Type the tutorial with synthetic sales as the reader's export, and check what that leaves."""
    (home / "Downloads").mkdir(parents=True)
    shutil.copy(ROOT / "tests" / "a_la_carte" / "synthetic-sales.csv", home / "Downloads" / "orders.csv")
    backdated(home / "Downloads")
    shell = Shell(home)
    shell.activate()
    for command in commands(ROOT / "docs" / "tutorial.md"):
        shell.type(command)
    assert query(home / "pricing", "SELECT status FROM runs") == [("completed",)] * 3
    assert (shell.folder / "out" / "plans.xlsx").exists()
