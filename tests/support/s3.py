"""A real S3 server on loopback: MinIO, which enforces checksums, conditional writes and IAM policies."""

import json
import os
import shutil
import subprocess
import sys
import urllib.request
import uuid
from contextlib import suppress
from pathlib import Path

import boto3
import pytest
from botocore.config import Config

from tests.ops.services import eventually, free_port

from .tools import require

TEMPLATES = Path(__file__).parents[2] / "infra" / "cloudformation"
# `test`, which conftest.py sets, may do anything. `writer` and `reader` have the policies of the templates
# for this bucket, the latter as member AB. Like theirs, it is under Object Lock.
GUARDED_BUCKET = "guarded"
START_ATTEMPTS = 3


def secret_of(key):
    return f"{key}-secret"


def s3_client(endpoint, key="test"):
    """A plain boto3 client, for looking at the server from outside the product."""
    return boto3.client(
        "s3",
        endpoint_url=endpoint,
        aws_access_key_id=key,
        aws_secret_access_key=secret_of(key),
        # A kept-alive connection can be closed under the next request.
        config=Config(retries={"total_max_attempts": 2}, read_timeout=20),
    )


def template(name):
    """A CloudFormation template, with `!Sub x` as {"Fn::Sub": x} and so on."""
    from cfnlint.decode import cfn_yaml

    return cfn_yaml.load(str(TEMPLATES / name))


def _role_policy(template_name, role, **parameters):
    def resolve(node):
        if isinstance(node, list):
            return [resolve(item) for item in node]
        if not isinstance(node, dict):
            return node
        if "Fn::Sub" not in node:
            return {key: resolve(value) for key, value in node.items()}
        text = node["Fn::Sub"]
        for name, value in {"AWS::Partition": "aws", "BucketName": GUARDED_BUCKET, **parameters}.items():
            text = text.replace(f"${{{name}}}", value)
        return text

    (policy,) = template(template_name)["Resources"][role]["Properties"]["Policies"]
    return json.dumps(resolve(policy["PolicyDocument"]))


def _program(name):
    places = os.pathsep.join([str(Path(sys.prefix, "minio", "bin")), os.environ["PATH"]])
    return require(shutil.which(name, path=places), "MinIO", "`make minio` gets it from conda-forge")


def _start(folder, port):
    settings = {
        "HOME": str(folder),
        "MINIO_ROOT_USER": "test",
        "MINIO_ROOT_PASSWORD": secret_of("test"),
        "MINIO_UPDATE": "off",  # or it asks its maker for a newer release
        "MINIO_BROWSER": "off",
    }
    command = [_program("minio"), "server", "--quiet", "--address", f"127.0.0.1:{port}", folder / "data"]
    with (folder / "minio.log").open("wb") as log:
        return subprocess.Popen(command, env=settings, stdout=log, stderr=log)


def _is_ready(endpoint):
    with suppress(OSError), urllib.request.urlopen(f"{endpoint}/minio/health/cluster", timeout=5):
        return True
    return False


def _lock(endpoint):
    rule = {"DefaultRetention": {"Mode": "COMPLIANCE", "Days": 1}}
    s3_client(endpoint).put_object_lock_configuration(
        Bucket=GUARDED_BUCKET, ObjectLockConfiguration={"ObjectLockEnabled": "Enabled", "Rule": rule}
    )


def _add_accounts(folder, endpoint):
    def admin(*arguments):
        server = endpoint.replace("//", f"//test:{secret_of('test')}@")
        settings = {"HOME": str(folder), "MC_HOST_here": server, "PATH": os.environ["PATH"]}
        subprocess.run([_program("mc"), "admin", *arguments], env=settings, check=True, capture_output=True)

    policies = {
        "writer": _role_policy("bucket.yaml", "WriterRole"),
        "reader": _role_policy("member.yaml", "ReaderRole", MemberId="AB"),
    }
    for key, policy in policies.items():
        (folder / f"{key}.json").write_text(policy)
        admin("user", "add", "here", key, secret_of(key))
        admin("policy", "create", "here", key, folder / f"{key}.json")
        admin("policy", "attach", "here", key, "--user", key)


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    """The endpoint's URL. Each xdist worker has a server of its own."""
    for _ in range(
        START_ATTEMPTS
    ):  # another process may take the port between our look and the server's bind
        folder, port = tmp_path_factory.mktemp("s3"), free_port()
        server, endpoint = _start(folder, port), f"http://127.0.0.1:{port}"
        try:
            eventually(lambda: server.poll() is not None or _is_ready(endpoint), "MinIO")  # noqa: B023
            if server.poll() is None:
                _add_accounts(folder, endpoint)
                s3_client(endpoint).create_bucket(Bucket=GUARDED_BUCKET, ObjectLockEnabledForBucket=True)
                _lock(endpoint)
                yield endpoint
                return
        finally:
            server.kill()
            server.wait()
    pytest.fail(f"the S3 server did not start:\n{(folder / 'minio.log').read_text()[-2000:]}")


@pytest.fixture
def s3_bucket(s3_server, monkeypatch):
    """The URL of a new bucket, with the environment pointing at its server."""
    monkeypatch.setenv("AWS_ENDPOINT_URL", s3_server)
    name = f"bucket-{uuid.uuid4().hex[:12]}"
    s3_client(s3_server).create_bucket(Bucket=name)
    return f"s3://{name}"
