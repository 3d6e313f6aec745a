"""A store under a prefix of an S3 bucket, reached with the standard AWS settings."""

import base64
import hashlib
import io
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, BinaryIO

import boto3
from botocore import exceptions as aws
from botocore.config import Config

from ..errors import ConflictError, NotFoundError, StorageError
from .base import Entry, Store, UnavailableError
from .ranged import RangedReader

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client
    from mypy_boto3_s3.type_defs import ListObjectsV2OutputTypeDef

ATTEMPTS = 6  # after throttling, a 5xx or a broken connection, unless AWS_MAX_ATTEMPTS is set
ATTEMPTS_AFTER_TIMEOUT = 2
ATTEMPTS_AT_BODY = 3
CONNECT_TIMEOUT_S = 3
READ_TIMEOUT_S = 10  # of silence, not of a whole transfer
CONNECTIONS = 32

_TIMEOUTS = (aws.ConnectTimeoutError, aws.ReadTimeoutError)
_BROKEN_BODY = (aws.ResponseStreamingError, aws.IncompleteReadError, aws.ReadTimeoutError)
_ANSWERS: dict[str, tuple[type[StorageError], str]] = {
    "NoSuchKey": (NotFoundError, "no such file"),
    "PreconditionFailed": (ConflictError, "changed by another writer"),
    "ConditionalRequestConflict": (ConflictError, "changed by another writer"),
    "AccessDenied": (StorageError, "access denied; check the role's rights"),
    "NoSuchBucket": (UnavailableError, "no such bucket"),
    "InvalidAccessKeyId": (UnavailableError, "access denied; the AWS access key is unknown"),
    "SignatureDoesNotMatch": (UnavailableError, "access denied; the AWS secret key is wrong"),
    "ExpiredToken": (UnavailableError, "access denied; the AWS session has expired"),
}
_connecting = threading.Lock()


@dataclass(frozen=True)
class S3Store(Store):
    bucket: str
    prefix: str = ""

    def __truediv__(self, folder: str) -> "S3Store":
        return S3Store(self.bucket, self._path(folder).strip("/"))

    def locate(self, key: str = "") -> str:
        return f"s3://{self.bucket}/{self._path(key)}".rstrip("/")

    def read_versioned(self, key: str) -> tuple[bytes, str]:
        return self._get(key)

    def open(self, key: str) -> BinaryIO:
        with self._client(key) as client:
            try:
                head = client.head_object(Bucket=self.bucket, Key=self._path(key))
            except aws.ClientError:
                self._get(key, Range="bytes=0-0")  # the answer to a HEAD has no body to give the cause
                raise
        return io.BufferedReader(RangedReader(partial(self._range, key, head["ETag"]), head["ContentLength"]))

    def write(self, key: str, content: bytes) -> None:
        self._put(key, content)

    def create(self, key: str, content: bytes) -> None:
        self._put(key, content, IfNoneMatch="*")

    def replace(self, key: str, content: bytes, token: str) -> None:
        self._put(key, content, IfMatch=token)

    def files(self) -> list[Entry]:
        root = self._path("")
        entries = (
            Entry(
                key=item["Key"].removeprefix(root),
                size_bytes=item["Size"],
                version=f"{item['ETag']} {item['LastModified'].isoformat()}",
                modified=item["LastModified"],
            )
            for page in self._list()
            for item in page.get("Contents", ())
            if not item["Key"].endswith("/")  # the AWS console's marker of a folder
        )
        return sorted(entries, key=lambda entry: entry.key)

    def folders(self) -> list[str]:
        prefixes = (item for page in self._list(Delimiter="/") for item in page.get("CommonPrefixes", ()))
        return sorted(item["Prefix"].removeprefix(self._path("")).rstrip("/") for item in prefixes)

    def clear(self) -> None:
        for page in self._list():
            if not page.get("Contents"):
                continue
            with self._client("") as client:
                answer = client.delete_objects(
                    Bucket=self.bucket,
                    Delete={"Objects": [{"Key": item["Key"]} for item in page["Contents"]], "Quiet": True},
                )
            if refused := answer.get("Errors"):
                raise StorageError(f"{self.locate()}: cannot delete ({refused[0]['Code']})")

    def discard_unfinished(self) -> None:
        """An unfinished PUT leaves nothing."""

    def _path(self, key: str) -> str:
        return f"{self.prefix}/{key}" if self.prefix else key

    def _get(self, key: str, **conditions: Any) -> tuple[bytes, str]:
        with self._client(key) as client:
            attempt = 1
            while True:
                answer = client.get_object(Bucket=self.bucket, Key=self._path(key), **conditions)
                try:
                    return answer["Body"].read(), answer["ETag"]
                except _BROKEN_BODY:  # boto3's own retries end when the headers arrive
                    if attempt == ATTEMPTS_AT_BODY:
                        raise
                    attempt += 1

    def _range(self, key: str, etag: str, start: int, end: int) -> bytes:
        # With the ETag, a reader never stitches together two versions of a file.
        return self._get(key, Range=f"bytes={start}-{end - 1}", IfMatch=etag)[0]

    def _put(self, key: str, content: bytes, **conditions: Any) -> None:
        with self._client(key) as client:
            checksum = _checksum(client, content)
            client.put_object(Bucket=self.bucket, Key=self._path(key), Body=content, **checksum, **conditions)

    def _list(self, **options: Any) -> list["ListObjectsV2OutputTypeDef"]:
        with self._client("") as client:
            pages = client.get_paginator("list_objects_v2")
            return list(pages.paginate(Bucket=self.bucket, Prefix=self._path(""), **options))

    @contextmanager
    def _client(self, key: str) -> Iterator["S3Client"]:
        """This process's client. Its failures become one line about `key`."""
        settings = frozenset((name, os.environ[name]) for name in os.environ if name.startswith("AWS_"))
        try:
            with _connecting:
                client = _connect(os.getpid(), settings)
        except (aws.BotoCoreError, ValueError) as error:
            raise UnavailableError(f"{self.locate()}: the AWS settings are wrong ({error})") from None
        try:
            yield client
        except (aws.ClientError, aws.BotoCoreError) as error:
            kind, cause = _explain(error, client.meta.endpoint_url)
            place = self.locate(key) if kind is not UnavailableError else f"s3://{self.bucket}"
            raise kind(f"{place}: {cause}") from None


@lru_cache(maxsize=8)
def _connect(process_id: int, settings: frozenset[tuple[str, str]]) -> "S3Client":
    """The arguments are the cache's key: a client cannot cross a fork, and reads its settings once."""
    retries: Any = {"mode": os.environ.get("AWS_RETRY_MODE") or "standard"}
    if "AWS_MAX_ATTEMPTS" not in os.environ:
        retries["total_max_attempts"] = ATTEMPTS
    config = Config(
        retries=retries,
        connect_timeout=CONNECT_TIMEOUT_S,
        read_timeout=READ_TIMEOUT_S,
        max_pool_connections=CONNECTIONS,
    )
    client = boto3.Session().client("s3", config=config)
    client.meta.events.register_first("needs-retry.s3", _stop_after_timeouts)
    return client


def _stop_after_timeouts(attempts: int, caught_exception: Exception | None, **_: object) -> Any:
    """False forbids a retry, and None leaves it to boto3. A silent endpoint must not cost minutes."""
    return False if isinstance(caught_exception, _TIMEOUTS) and attempts >= ATTEMPTS_AFTER_TIMEOUT else None


def _checksum(client: "S3Client", content: bytes) -> dict[str, Any]:
    """The argument that makes the server verify an upload, and refuse a damaged one."""
    if getattr(client.meta.config, "request_checksum_calculation", None) == "when_required":
        # The setting for stores that refuse the newer checksums. All of them know this one.
        return {"ContentMD5": base64.b64encode(hashlib.md5(content, usedforsecurity=False).digest()).decode()}
    digest = base64.b64encode(hashlib.sha256(content).digest()).decode()
    return {"ChecksumAlgorithm": "SHA256", "ChecksumSHA256": digest}


def _explain(error: aws.ClientError | aws.BotoCoreError, endpoint: str) -> tuple[type[StorageError], str]:
    if isinstance(error, aws.ClientError):
        code, message = (error.response.get("Error", {}).get(part) for part in ("Code", "Message"))
        return _ANSWERS.get(str(code), (StorageError, f"the server answered {code} ({message})"))
    if isinstance(error, aws.NoCredentialsError):
        return UnavailableError, "no AWS credentials were found"
    if isinstance(error, aws.SSLError):
        return UnavailableError, f"no TLS connection to {endpoint} ({error.kwargs['error']})"
    if isinstance(error, (aws.ConnectionError, *_TIMEOUTS)):
        return UnavailableError, f"cannot reach {endpoint}"
    if isinstance(error, aws.ParamValidationError):
        return UnavailableError, "not a bucket's name"
    return StorageError, " ".join(str(error).split())
