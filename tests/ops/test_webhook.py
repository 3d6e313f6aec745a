"""Alerts on their way out, to servers on loopback that stand in for each service."""

import gc
import json
import ssl
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import trustme
from apprise.plugins import google_chat, pagerduty

from lto_assets.automation.settings import Settings
from lto_assets.automation.webhook import Alert, post
from lto_reports.errors import LtoError

ALERT = Alert(kind="late", text="lto-reports: emerald is late.", exchanges=["emerald"])


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.server.last_path = self.path
        self.send_response(self.server.status)
        self.send_header("Location", "/login")
        self.end_headers()

    def do_GET(self):
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def serving(tls=None):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.bodies, server.status = [], 200
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(params=["plain", "Google Chat", "Teams", "PagerDuty"])
def service(request, monkeypatch, tmp_path):
    """A server, with the `url` that an operator would give for it."""
    tls = None
    if request.param == "Teams":  # whose URL names a host, but only for https
        authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("127.0.0.1").configure_cert(tls)
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))
    with serving(tls) as server:
        here = f"127.0.0.1:{server.server_port}"
        monkeypatch.setattr(google_chat.NotifyGoogleChat, "notify_url", f"http://{here}/{{workspace}}")
        monkeypatch.setattr(pagerduty, "PAGERDUTY_API_LOOKUP", {"us": f"http://{here}/enqueue"})
        server.name = request.param
        server.url = {
            "plain": f"http://{here}/secret",
            "Google Chat": "gchat://space/key/secret",
            "Teams": f"workflows://{here}/workflow/secret?pa=yes",
            "PagerDuty": "pagerduty://secret@apikey",
        }[request.param]
        yield server
    gc.collect()  # so that a connection left open fails this test, and not a later one


def test_each_service_gets_the_body_that_it_takes(service, monkeypatch):
    monkeypatch.setenv("LTO_WEBHOOK_URL", service.url)
    post(Settings.from_environment().webhook_url, ALERT)
    (body,) = service.bodies
    if service.name == "plain":
        assert body == {
            "format_version": 1,
            "kind": "late",
            "text": ALERT.text,
            "exchanges": ["emerald"],
            "trade_dates": [],
            "run_id": None,
        }
    elif service.name == "Google Chat":
        assert body == {"text": ALERT.text}
    elif service.name == "Teams":
        assert service.last_path.startswith("/powerautomate/automations/direct/workflows/workflow/")
        (card,) = body["attachments"]
        assert card["contentType"] == "application/vnd.microsoft.card.adaptive"
        assert [block["text"] for block in card["content"]["body"]] == [ALERT.text]
    else:
        assert (body["routing_key"], body["event_action"]) == ("secret", "trigger")
        assert (body["payload"]["summary"], body["payload"]["severity"]) == (ALERT.text, "critical")


@pytest.mark.parametrize("answer", [301, 302, 307, 400, 503])
def test_only_a_success_counts_as_sent_and_the_url_stays_secret(service, answer, caplog):
    service.status = answer
    with pytest.raises(LtoError, match="did not take an alert") as failure:
        post(service.url, ALERT)
    assert len(service.bodies) == 1
    assert "secret" not in str(failure.value) + caplog.text
