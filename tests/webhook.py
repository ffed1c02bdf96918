"""A server on 127.0.0.1 that stands for Slack."""

import json
import threading
from contextlib import contextmanager
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from dars_tasks.runs.supervision.supervisor import supervise
from tests.projects import night

SECRET = "s3cr3t-t0ken"


@contextmanager
def webhook():
    """Its `url` holds the secret, and `alerts` what it was sent. With `status = None` it answers without end."""
    closing = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.alerts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))) | {"path": self.path})
            closing.wait(server.delay)
            if server.status:
                self.send_response(server.status)
                self.end_headers()
                return
            self.wfile.write(b"HTTP/1.1 200 OK\r\nSlow: ")
            while not closing.wait(0.5):
                try:
                    self.wfile.write(b".")
                except OSError:
                    return

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.alerts, server.status, server.delay = [], 200, 0
        server.url = f"json://127.0.0.1:{server.server_port}/{SECRET}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            closing.set()
            server.shutdown()


def add_alerts(project, server, more=""):
    with (project / "dars.toml").open("a") as file:
        file.write(f'\n[alerts]\nurls = ["{server.url}"]\n{more}\n')


def supervised_night(project, *overrides, **options):
    """In a child process, under the time-out and with alerts, as a flow or a command runs it."""
    with supervise("full", project, None, overrides, **options) as supervisor:
        return supervisor.run(partial(night, project, *overrides))


def titles(server):
    return [alert["title"].partition(": ")[2] for alert in server.alerts]
