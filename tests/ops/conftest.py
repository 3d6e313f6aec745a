import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from lto_assets.instance import open_instance
from lto_reports.home import Home


@pytest.fixture
def root(tmp_path):
    return tmp_path / "home"


@pytest.fixture
def instance(root):
    with open_instance(Home.open(root)) as opened:
        yield opened


@pytest.fixture
def webhook():
    """A server on loopback, with its `url`, the `alerts` that it took, and the `status` that it answers."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.status == 200:
                server.alerts.append(alert)
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.alerts, server.status, server.url = [], 200, f"http://127.0.0.1:{server.server_port}/secret"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()
