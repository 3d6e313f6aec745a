"""Delivery over HTTP: the templates' policies, and a network that misbehaves."""

import http.client
import re
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest
from botocore.exceptions import ClientError
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.delivery import DeliveryError, deliver_day
from lto_reports.delivery.withdrawal import withdraw
from lto_reports.errors import StorageError
from lto_reports.home import Day, Home
from lto_reports.storage import open_store, patience
from lto_reports.storage import s3_client as s3
from tests.delivery.days import built, cedar_refs, contents, inputs, outcomes, with_areas
from tests.support.inputs import write_home
from tests.support.s3 import GUARDED_BUCKET, s3_client, secret_of, template
from tests.support.scenario import TRADE_DATE, build_reports

DAY = "emerald/2024-08-12"


def sign_in(monkeypatch, endpoint, key):
    monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", key)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", secret_of(key))


def is_denied(call, **arguments):
    try:
        call(Bucket=GUARDED_BUCKET, **arguments)
    except ClientError as error:
        return error.response["Error"]["Code"] == "AccessDenied"
    return False


def test_the_templates_policies(tmp_path, s3_server, monkeypatch):
    def deliver_as_writer(ref):
        landed, names = inputs(ref), {"ALDER": "A", "CEDAR": "AB", "ELM": "ABC"}
        for row in landed.members + landed.subscriptions:
            row["member_id"] = names.get(row["member_id"], row["member_id"])
        day = with_areas(write_home(tmp_path, landed), outbox=f"s3://{GUARDED_BUCKET}")
        build_reports(day)
        return outcomes(deliver_day(day))["AB"]

    sign_in(monkeypatch, s3_server, "writer")
    delivered = [deliver_as_writer(ref) for ref in ("first", "first", "second")]
    assert delivered == [("delivered", 1), ("unchanged", 1), ("restated", 2)]

    member = s3_client(s3_server, "reader")
    assert len(member.list_objects_v2(Bucket=GUARDED_BUCKET, Prefix="AB/")["Contents"]) == 8
    assert b'"AB"' in member.get_object(Bucket=GUARDED_BUCKET, Key=f"AB/{DAY}/manifest.json")["Body"].read()
    assert is_denied(member.list_objects_v2)
    for prefix in ("", "A", "A/", "AB", "ABC/"):
        assert is_denied(member.list_objects_v2, Prefix=prefix), prefix
    for other in ("A", "ABC"):
        assert is_denied(member.get_object, Key=f"{other}/{DAY}/manifest.json")
    for key in (f"AB/{DAY}/manifest.json", "AB/new", "ABC/new", "new"):
        assert is_denied(member.put_object, Key=key, Body=b"")
        assert is_denied(member.delete_object, Key=key)

    sign_in(monkeypatch, s3_server, "reader")
    own, other = (CliRunner().invoke(main, ["verify", f"s3://{GUARDED_BUCKET}/{m}"]) for m in ("AB", "ABC"))
    assert (own.exit_code, own.stdout) == (0, "Checked 6 files in 1 delivery: all match their manifests.\n")
    assert (other.exit_code, "access denied" in other.stderr) == (1, True)

    for path in ("AB", "AB/", f"AB/{DAY}/emerald_simple_20240812_r2.csv"):
        result = CliRunner().invoke(
            main, ["export", f"s3://{GUARDED_BUCKET}/{path}", "--to", tmp_path / "month"]
        )
        assert (result.exit_code, result.stderr) == (0, "")
        assert pl.read_parquet(tmp_path / "month/simple.parquet")["response_ref", "revision"].rows() == [
            ("second", 2)
        ]

    sign_in(monkeypatch, s3_server, "writer")
    day = with_areas(Day(Home.open(tmp_path), "emerald", TRADE_DATE), outbox=f"s3://{GUARDED_BUCKET}")
    withdraw(day, "AB", "Sent by mistake")
    listed = member.list_objects_v2(Bucket=GUARDED_BUCKET, Prefix="AB/")["Contents"]
    assert [each["Key"] for each in listed] == [f"AB/{DAY}/manifest.json"]
    assert is_denied(member.list_object_versions, Prefix="ABC/")
    versions = s3_client(s3_server).list_object_versions(Bucket=GUARDED_BUCKET, Prefix="AB/")["Versions"]
    locked = [
        {name: each[name] for name in ("Key", "VersionId")} for each in versions if not each["IsLatest"]
    ]
    assert len(locked) == 9
    for version in locked:
        assert s3_client(s3_server).get_object(Bucket=GUARDED_BUCKET, **version)["Body"].read()
        assert is_denied(member.get_object, **version)
        with pytest.raises(ClientError):
            s3_client(s3_server, "writer").delete_object(Bucket=GUARDED_BUCKET, **version)


def test_the_bucket_is_private_versioned_encrypted_locked_and_tls_only():
    resources = template("bucket.yaml")["Resources"]
    bucket = resources["Bucket"]["Properties"]
    assert list(bucket["PublicAccessBlockConfiguration"].values()) == [True] * 4
    assert bucket["VersioningConfiguration"] == {"Status": "Enabled"}
    assert bucket["BucketEncryption"]["ServerSideEncryptionConfiguration"]
    assert bucket["ObjectLockConfiguration"]["Rule"]["DefaultRetention"]["Days"] == {"Ref": "RetentionDays"}
    (rule,) = resources["BucketPolicy"]["Properties"]["PolicyDocument"]["Statement"]
    assert (rule["Effect"], rule["Condition"]) == ("Deny", {"Bool": {"aws:SecureTransport": "false"}})


class Relay(BaseHTTPRequestHandler):
    """Passes requests on to the S3 server. `server.mishap(method, path, is_first)` can spoil any of them."""

    protocol_version = "HTTP/1.1"

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = (self.command, self.path)
        mishap = self.server.mishap(*request, request not in self.server.requests)
        self.server.requests.append(request)
        self.server.last_headers = self.headers
        self.server.signatures.append(self.headers["Authorization"])
        if isinstance(mishap, tuple):
            status, code = mishap
            return self.answer(
                status, [], f"<Error><Code>{code}</Code><Message>No</Message></Error>".encode()
            )
        upstream = http.client.HTTPConnection(self.server.upstream)
        headers = {name: value for name, value in self.headers.items() if name != "Expect"}
        upstream.request(*request, body[::-1] if mishap == "garbled" else body, headers)
        response = upstream.getresponse()
        content = response.read()
        upstream.close()
        self.close_connection = bool(mishap)
        if mishap != "answer lost":
            kept = [header for header in response.getheaders() if header[0] in ("ETag", "Etag")]
            self.answer(response.status, kept, content, len(content) // 2 if mishap == "cut" else None)
        return None

    do_GET = do_PUT = do_POST = relay  # noqa: N815

    def answer(self, status, headers, content, cut_at=None):
        self.send_response_only(status)
        for header in [*headers, ("Content-Length", str(len(content)))]:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content[:cut_at])


@pytest.fixture
def relay(s3_server, s3_bucket, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as server:
        server.upstream, server.requests, server.signatures = s3_server.removeprefix("http://"), [], []
        server.mishap = lambda *_: None
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.server_port}")
        yield server
        server.shutdown()


@pytest.fixture
def pauses_s(monkeypatch):
    """boto3's pauses before its retries, noted and not waited for."""
    pauses = []
    monkeypatch.setattr("botocore.endpoint.time", SimpleNamespace(sleep=pauses.append))
    monkeypatch.setattr(patience, "_gave_up_at_s", {})
    return pauses


@pytest.mark.parametrize("mishap", [(503, "SlowDown"), (500, "InternalError"), "answer lost"], ids=str)
def test_every_request_can_fail_once(tmp_path, s3_bucket, relay, pauses_s, mishap):
    relay.mishap = lambda method, path, is_first: is_first and mishap
    for ref, outcome in (("a", ("delivered", 1)), ("b", ("restated", 2))):
        day = with_areas(built(tmp_path, ref, {("CEDAR", "simple")}), outbox=s3_bucket)
        relay.requests.clear()
        assert outcomes(deliver_day(day)) == {"CEDAR": outcome}
    assert len(pauses_s) >= 12
    assert all(pause > 0 for pause in pauses_s)
    assert cedar_refs(day.home.outbox) == {1: "a", 2: "b"}
    assert len(contents(day.home.outbox)) == 8


@pytest.mark.parametrize("mishap", [(503, "ServiceUnavailable"), "answer lost"], ids=str)
@pytest.mark.parametrize("begins_at_request", [0, 4])
def test_a_minutes_outage_is_ridden_out(tmp_path, s3_bucket, relay, pauses_s, mishap, begins_at_request):
    relay.mishap = lambda *_: len(relay.requests) >= begins_at_request and sum(pauses_s) < 60 and mishap
    day = with_areas(built(tmp_path, subscriptions={("CEDAR", "simple")}), outbox=s3_bucket)
    assert outcomes(deliver_day(day)) == {"CEDAR": ("delivered", 1)}
    assert sum(pauses_s) >= 60


def test_a_longer_one_is_waited_for_once_and_never_by_status(s3_bucket, relay, pauses_s):
    def waited_s():
        pauses_s.clear()
        with pytest.raises(StorageError):
            open_store(s3_bucket).files()
        return sum(pauses_s)

    relay.mishap = lambda *_: (503, "SlowDown")
    with patience.in_a_hurry():
        assert waited_s() < 3
    assert waited_s() > 60
    assert waited_s() < 3
    relay.mishap = lambda *_: None
    open_store(s3_bucket).files()
    relay.mishap = lambda *_: (503, "SlowDown")
    assert waited_s() > 60


def test_many_files_are_deleted_under_the_checksum_that_every_store_knows(s3_bucket, relay):
    (store := open_store(s3_bucket)).create("x", b"content")
    store.clear()
    assert relay.requests[-1][1].endswith("?delete")
    assert [name for name in relay.last_headers if re.search("(?i)md5|checksum", name)] == ["Content-MD5"]
    assert store.files() == []


def test_a_member_whose_requests_keep_failing_is_named(day, s3_bucket, relay, pauses_s):
    relay.mishap = lambda method, path, _: method == "PUT" and "/CEDAR/" in path and (500, "InternalError")
    with pytest.raises(DeliveryError, match=r"to CEDAR: .*the server answered InternalError"):
        deliver_day(with_areas(day, outbox=s3_bucket))
    assert sum(pauses_s) >= patience.PATIENCE_S
    assert open_store(s3_bucket).folders() == ["ALDER", "ELM"]


@pytest.mark.parametrize("checksums", ["when_supported", "when_required"])
def test_the_server_refuses_an_upload_that_was_garbled_on_the_way(s3_bucket, relay, monkeypatch, checksums):
    monkeypatch.setenv("AWS_REQUEST_CHECKSUM_CALCULATION", checksums)
    # As over TLS, where the signature does not cover the body and only the checksum protects it.
    monkeypatch.setattr("botocore.auth.S3SigV4Auth._should_sha256_sign_payload", lambda *_: False)
    relay.mishap = lambda method, *_: method == "PUT" and "garbled"
    with pytest.raises(StorageError, match=r"Digest|ChecksumMismatch"):
        open_store(s3_bucket).create("x", b"content")
    assert open_store(s3_bucket).files() == []


def test_a_download_that_is_cut_short_is_fetched_again(s3_bucket, relay):
    relay.mishap = lambda method, path, is_first: method == "GET" and is_first and "cut"
    open_store(s3_bucket).create("x", b"content")
    assert open_store(s3_bucket).read("x") == b"content"
    assert [method for method, _ in relay.requests] == ["PUT", "GET", "GET"]


def one_line_about(day, target):
    with pytest.raises(DeliveryError) as failure:
        deliver_day(with_areas(day, outbox=target))
    (line,) = str(failure.value).splitlines()
    assert line.startswith("not delivered to ALDER, CEDAR, ELM: s3://")
    return line


@pytest.mark.parametrize(
    ("key", "bucket", "cause"),
    [
        ("test", "absent", "s3://absent: no such bucket"),
        ("test", "not a name", "not a bucket's name"),
        ("reader", GUARDED_BUCKET, "access denied; check the role's rights"),
        ("nobody", GUARDED_BUCKET, "the AWS access key is unknown"),
    ],
)
def test_a_target_that_refuses_is_one_line(day, s3_server, monkeypatch, key, bucket, cause):
    sign_in(monkeypatch, s3_server, key)
    assert one_line_about(day, f"s3://{bucket}").endswith(cause)


@pytest.mark.parametrize("is_listening", [False, True])
def test_a_dead_endpoint_is_given_up_once_for_all_members(day, monkeypatch, pauses_s, is_listening):
    monkeypatch.setattr(s3, "TIMEOUT_S", 0.02)
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        if is_listening:
            dead.listen()
        endpoint = f"http://127.0.0.1:{dead.getsockname()[1]}"
        monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
        assert one_line_about(day, "s3://bucket").endswith(f"cannot reach {endpoint}")
    assert patience.PATIENCE_S - 1 < sum(pauses_s) < patience.PATIENCE_S + patience.LONGEST_PAUSE_S


@pytest.fixture
def documented_profile(s3_bucket, monkeypatch, tmp_path):
    """The AWS settings of infra/, as the deployment's manual has them filled in."""
    example = Path(__file__).parents[2] / "infra" / "aws" / "config.example"
    (tmp_path / "config").write_text(example.read_text())
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_PROFILE", "writer")


@pytest.mark.usefixtures("documented_profile")
def test_the_profiles_role_is_assumed_with_the_keys_in_the_environment(day, relay, monkeypatch):
    sign_in(monkeypatch, f"http://127.0.0.1:{relay.server_port}", "writer")
    assert deliver_day(with_areas(day, outbox=f"s3://{GUARDED_BUCKET}/assumed")).complete
    to_sts, *to_s3 = relay.signatures
    assert "Credential=writer/" in to_sts
    assert "/sts/" in to_sts
    assert len(to_s3) > 10
    assert all("x-amz-security-token" in each and "Credential=writer/" not in each for each in to_s3)


@pytest.mark.usefixtures("documented_profile")
def test_a_role_that_cannot_be_assumed_is_one_line(day, s3_server, monkeypatch):
    sign_in(monkeypatch, s3_server, "nobody")
    assert "cannot assume the AWS profile's role" in one_line_about(day, f"s3://{GUARDED_BUCKET}")


def test_a_profile_without_a_role_leaves_the_keys_in_the_environment_in_force(
    s3_bucket, monkeypatch, tmp_path
):
    (tmp_path / "config").write_text("[profile plain]\nregion = us-east-1\n")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_PROFILE", "plain")
    assert open_store(s3_bucket).files() == []


@pytest.mark.parametrize("at_first", [None, ("nobody", "wrong-secret"), ("test", "wrong-secret"), "reader"])
def test_credentials_that_are_mended_take_effect_without_a_restart(
    s3_bucket, monkeypatch, tmp_path, at_first
):
    def write_credentials(key, secret):
        path.write_text(f"[default]\naws_access_key_id = {key}\naws_secret_access_key = {secret}\n")

    path = tmp_path / "credentials"
    monkeypatch.delenv("AWS_ACCESS_KEY_ID"), monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(path))
    if at_first:
        write_credentials(*((at_first, secret_of(at_first)) if at_first == "reader" else at_first))
    with pytest.raises(StorageError, match="access denied" if at_first else "no AWS credentials"):
        open_store(s3_bucket).files()
    write_credentials("test", secret_of("test"))
    assert open_store(s3_bucket).files() == []


def test_an_upload_is_given_as_long_to_stall_as_a_download_and_the_stall_counts_as_waiting(
    monkeypatch, pauses_s
):
    limits_s, send = [], socket.socket.sendall
    monkeypatch.setattr(s3, "TIMEOUT_S", 0.2)
    monkeypatch.setattr(patience, "PATIENCE_S", 0.3)
    monkeypatch.setattr(
        socket.socket, "sendall", lambda self, data: limits_s.append(self.gettimeout()) or send(self, data)
    )
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(StorageError, match="cannot reach"):
            open_store("s3://bucket").create("x", bytes(32_000_000))
    assert set(limits_s) == {0.2}
    assert len(pauses_s) == 1


def test_a_browser_is_told_what_each_file_is(day, s3_server, s3_bucket):
    deliver_day(with_areas(day, outbox=s3_bucket))
    client, bucket = s3_client(s3_server), s3_bucket.removeprefix("s3://")
    keys = (entry.key for entry in open_store(s3_bucket).files())
    assert {
        (Path(key).suffix, client.head_object(Bucket=bucket, Key=key)["ContentType"]) for key in keys
    } == {
        (".csv", "text/csv; charset=utf-8"),
        (".html", "text/html; charset=utf-8"),
        (".json", "application/json"),
        (".parquet", "application/vnd.apache.parquet"),
    }
