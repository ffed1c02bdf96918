"""`dars serve` in a process of its own, and Prefect's API as a webhook would call it: with no second try."""

import json
import signal
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import httpx

from tests.projects import is_alive, wait_for, warm_dars
from tests.quick_start.warm_programs import Process

NEVER = "--set", f"schedule.cron=0 0 1 {(datetime.now(UTC) + timedelta(days=180)).month} *"


class Api:
    def __init__(self, url, auth=None):
        self.url, self.auth = url, auth

    def post(self, path, **body):
        return httpx.post(f"{self.url}/{path}", json=body, auth=self.auth, timeout=None).raise_for_status().json()

    def deployment(self, name):
        return httpx.get(f"{self.url}/deployments/name/{name}", auth=self.auth, timeout=None).raise_for_status().json()

    def trigger(self, name, **parameters):
        return self.post(f"deployments/{self.deployment(name)['id']}/create_flow_run", parameters=parameters)["id"]

    def run(self, run):
        return self.post("flow_runs/filter", flow_runs={"id": {"any_": [run]}})[0]

    def state(self, run):
        return self.run(run)["state_type"]

    def outcome(self, run):
        wait_for(lambda: self.state(run) in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED"), "the run to end")
        return self.state(run)

    def runs(self, name, state):
        ids = {"id": {"any_": [self.deployment(name)["id"]]}}
        runs = self.post("flow_runs/filter", deployments=ids, flow_runs={"state": {"type": {"any_": [state]}}})
        return [run["id"] for run in runs]


class Serve:
    def __init__(self, process, log):
        self.process, self.log, self._lines_read = process, log, 0
        document = ""
        while not document.endswith("\n}\n"):
            line = process.stdout.readline()
            assert line, log.read_text()
            document += line
        self.document = json.loads(document)

    def line(self, text):
        """The next line on standard error that holds this text."""

        def found():
            lines = self.log.read_text().split("\n")[:-1]
            return [
                (number, line) for number, line in enumerate(lines, 1) if number > self._lines_read and text in line
            ]

        self._lines_read, line = wait_for(found, f"'{text}' in {self.log}")[0]
        return line

    def child(self, module):
        (child,) = [child for child in self.process.children() if module in " ".join(child.cmdline())]
        return child

    def stop(self, number=None):
        """Its exit status. Nothing may outlive it."""
        family = self.process.children(recursive=True)
        if number:
            self.process.send_signal(number)
        status = self.process.wait(300)
        wait_for(lambda: not any(map(is_alive, family)), "its processes to end", 60)
        assert "Traceback" not in self.log.read_text()
        return status


@contextmanager
def served(project, *options, env=None):
    command, log = [warm_dars(), "serve", project, "--json", *options], project.parent / "serve.log"
    with (
        log.open("w") as errors,
        Process(command, env=env, stdout=subprocess.PIPE, stderr=errors, text=True) as process,
    ):
        try:
            yield Serve(process, log)
        finally:
            print(log.read_text())
            if process.poll() is None:
                process.send_signal(signal.SIGKILL)
