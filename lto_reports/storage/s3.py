"""A store under a prefix of an S3 bucket, reached with the standard AWS settings."""

import base64
import hashlib
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any, BinaryIO, cast

from botocore import exceptions as aws
from fsspec.spec import AbstractBufferedFile

from ..errors import StorageError
from .base import Entry, Store
from .s3_client import content_md5, s3_client

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client
    from mypy_boto3_s3.type_defs import ListObjectsV2OutputTypeDef

ATTEMPTS_AT_BODY = 3
LEAST_READ_AHEAD_BYTES = 64 * 1024
MOST_READ_AHEAD_BYTES = 16 * 1024 * 1024
# S3 cannot tell that a writer has died, so a lease there lapses, long after any run would have ended.
LEASE_LASTS = timedelta(hours=24)

_BROKEN_BODY = (aws.ResponseStreamingError, aws.IncompleteReadError, aws.ReadTimeoutError)
_CONTENT_TYPES = {
    ".csv": "text/csv; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".json": "application/json",
    ".parquet": "application/vnd.apache.parquet",
}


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
        fetch = partial(self._range, key, head["ETag"])
        return cast(BinaryIO, RangedReader(self.locate(key), head["ContentLength"], fetch))

    def write(self, key: str, content: bytes) -> None:
        self._put(key, content)

    def create(self, key: str, content: bytes) -> None:
        self._put(key, content, IfNoneMatch="*")

    def replace(self, key: str, content: bytes, token: str) -> None:
        self._put(key, content, IfMatch=token)

    def files(self) -> list[Entry]:
        entries = (self._entry(self._path(""), item) for item in self._objects())
        return sorted(entries, key=lambda entry: entry.key)

    def top_files(self) -> list[Entry]:
        return [self._entry(self._path(""), item) for item in self._objects(Delimiter="/")]

    def files_by_folder(self, folders: Collection[str]) -> dict[str, list[Entry]]:
        """One listing, from the first of the folders to the last."""
        found: dict[str, list[Entry]] = {folder: [] for folder in folders}
        if not folders:
            return found
        root, last = self._path(""), max(f"{folder}/" for folder in folders)
        for item in self._objects(StartAfter=root + min(folders)):
            folder, slash, _ = item["Key"].removeprefix(root).partition("/")
            if folder + slash > last:
                break
            if slash and folder in found:
                found[folder].append(self._entry(f"{root}{folder}/", item))
        return found

    def folders(self) -> list[str]:
        prefixes = (item for page in self._list(Delimiter="/") for item in page.get("CommonPrefixes", ()))
        return sorted(item["Prefix"].removeprefix(self._path("")).rstrip("/") for item in prefixes)

    def delete(self, key: str) -> None:
        with self._client(key) as client:
            client.delete_object(Bucket=self.bucket, Key=self._path(key))

    def clear(self) -> None:
        for page in list(self._list()):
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

    @contextmanager
    def lease(self, key: str) -> Iterator[None]:
        self.write(key, b"")
        yield

    def abandoned(self) -> list[str]:
        return [entry.key for entry in self.files() if entry.modified < datetime.now(UTC) - LEASE_LASTS]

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
            client.put_object(
                Bucket=self.bucket,
                Key=self._path(key),
                Body=content,
                ContentType=_CONTENT_TYPES.get(PurePosixPath(key).suffix, "application/octet-stream"),
                **_checksum(client, content),
                **conditions,
            )

    def _list(self, **options: Any) -> Iterator["ListObjectsV2OutputTypeDef"]:
        with self._client("") as client:
            pages = client.get_paginator("list_objects_v2")
            yield from pages.paginate(Bucket=self.bucket, Prefix=self._path(""), **options)

    def _objects(self, **options: Any) -> Iterator[Any]:
        items = (item for page in self._list(**options) for item in page.get("Contents", ()))
        return (item for item in items if not item["Key"].endswith("/"))  # the console's marker of a folder

    @staticmethod
    def _entry(root: str, item: Any) -> Entry:
        version = f"{item['ETag']} {item['LastModified'].isoformat()}"
        return Entry(item["Key"].removeprefix(root), item["Size"], version, item["LastModified"])

    def _client(self, key: str) -> AbstractContextManager["S3Client"]:
        return s3_client(f"s3://{self.bucket}", self.locate(key))


class RangedReader(AbstractBufferedFile):  # type: ignore[misc]
    """An object as a seekable file. fsspec buffers it; the requests, retries and errors are ours."""

    def __init__(self, place: str, size_bytes: int, fetch: Callable[[int, int], bytes]) -> None:
        self.details, self._fetch = {"name": place, "size": size_bytes}, fetch
        super().__init__(None, place, block_size=LEAST_READ_AHEAD_BYTES, cache_type="readahead")

    def _fetch_range(self, start: int, end: int) -> bytes:
        # Reading ahead grows until a seek, so a CSV takes few requests, and a Parquet column few extra bytes.
        further_bytes = min(2 * self.cache.blocksize, MOST_READ_AHEAD_BYTES)
        self.cache.blocksize = further_bytes if start == self.cache.end else LEAST_READ_AHEAD_BYTES
        return self._fetch(start, end)


def _checksum(client: "S3Client", content: bytes) -> dict[str, Any]:
    """The argument that makes the server verify an upload, and refuse a damaged one."""
    if getattr(client.meta.config, "request_checksum_calculation", None) == "when_required":
        # The setting for stores that refuse the newer checksums. All of them know this one.
        return {"ContentMD5": content_md5(content)}
    digest = base64.b64encode(hashlib.sha256(content).digest()).decode()
    return {"ChecksumAlgorithm": "SHA256", "ChecksumSHA256": digest}
