"""This process's connection to S3: its credentials, its patience, and its failures in plain words."""

import base64
import hashlib
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import boto3
import botocore.session
from botocore import exceptions as aws
from botocore.config import Config
from botocore.utils import parse_timestamp

from ..errors import ConflictError, NotFoundError, StorageError
from .base import UnavailableError
from .patience import note_answer, pause_before_retry

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

# Of silence, not of a whole transfer. It is the time to connect too, since urllib3 sends under that limit.
TIMEOUT_S = 10
CONNECTIONS = 32

_PASSING_STATUSES = (429, 500, 502, 503, 504)
_PASSING_CODES = ("RequestTimeout", "Throttling")
_PASSING_ERRORS = (aws.ConnectionError, aws.HTTPClientError, aws.IncompleteReadError)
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


@contextmanager
def s3_client(bucket_url: str, place: str) -> Iterator["S3Client"]:
    """The shared client. Its failures become one line about `place`, or about the whole bucket."""
    settings = frozenset((name, os.environ[name]) for name in os.environ if name.startswith("AWS_"))
    try:
        with _connecting:
            client = _connect(os.getpid(), settings)
    except (aws.BotoCoreError, ValueError) as error:
        raise UnavailableError(f"{bucket_url}: the AWS settings are wrong ({error})") from None
    try:
        yield client
    except (aws.ClientError, aws.BotoCoreError) as error:
        kind, cause = _explain(error)
        if kind not in (NotFoundError, ConflictError):
            # A client keeps the credentials that it was made with, however they are mended meanwhile.
            _connect.cache_clear()
        raise kind(f"{bucket_url if kind is UnavailableError else place}: {cause}") from None


@lru_cache(maxsize=8)
def _connect(process_id: int, settings: frozenset[tuple[str, str]]) -> "S3Client":
    """The arguments are the cache's key: a client cannot cross a fork, and reads its settings once."""
    retries: Any = {"mode": os.environ.get("AWS_RETRY_MODE") or "standard"}
    session = botocore.session.Session()
    events = session.get_component("event_emitter")
    events.register("before-sign.s3.DeleteObjects", _add_content_md5)
    if "AWS_MAX_ATTEMPTS" not in os.environ:
        retries["total_max_attempts"] = 1
        events.register_first("needs-retry.*.*", _retry)
    # On the session, so that they hold for the call that assumes a role too.
    session.set_default_client_config(
        Config(
            retries=retries,
            connect_timeout=TIMEOUT_S,
            read_timeout=TIMEOUT_S,
            max_pool_connections=CONNECTIONS,
        )
    )
    session.get_component("response_parser_factory").set_parser_defaults(timestamp_parser=_timestamp)
    # Unless AWS_PROFILE is repeated here, keys in the environment win over it, and its role is never assumed.
    profile = session.profile if "role_arn" in session.get_scoped_config() else None
    return boto3.Session(botocore_session=session, profile_name=profile).client("s3")


def _timestamp(text: Any) -> datetime:
    """botocore's own parser is most of the time that a long listing takes."""
    try:
        return datetime.fromisoformat(text)
    except (TypeError, ValueError):
        return parse_timestamp(text)


def _retry(
    attempts: int, response: Any, caught_exception: Exception | None, request_dict: Any, **_: object
) -> float | None:
    """The pause before the next attempt, if there is to be one. boto3's own attempts end within seconds."""
    endpoint, context = _endpoint_of(request_dict["url"]), request_dict["context"]
    if caught_exception is None:
        answer, parsed = response
        if (
            answer.status_code not in _PASSING_STATUSES
            and parsed.get("Error", {}).get("Code") not in _PASSING_CODES
        ):
            note_answer(endpoint)
            return None
    elif isinstance(caught_exception, aws.SSLError) or not isinstance(caught_exception, _PASSING_ERRORS):
        return None
    waited_s = context.get("waited_s", 0) + TIMEOUT_S * _is_timeout(caught_exception)
    pause_s = pause_before_retry(endpoint, attempts, waited_s)
    context["waited_s"] = waited_s + (pause_s or 0)
    return pause_s


def _endpoint_of(url: str) -> str:
    return "/".join(url.split("/")[:3])


def content_md5(content: bytes) -> str:
    return base64.b64encode(hashlib.md5(content, usedforsecurity=False).digest()).decode()


def _add_content_md5(request: Any, **_: object) -> None:
    """Several stores want this on DeleteObjects, and refuse the checksum that boto3 sends in its place."""
    for name in [name for name in request.headers if re.search("(?i)^x-amz-.*checksum|^content-md5", name)]:
        del request.headers[name]
    request.headers["Content-MD5"] = content_md5(request.body)


def _is_timeout(error: Exception | None) -> bool:
    if isinstance(error, aws.ConnectionClosedError):  # as which a stalled upload is reported
        return any(
            isinstance(cause, TimeoutError) for cause in getattr(error.kwargs.get("error"), "args", ())
        )
    return isinstance(error, (aws.ConnectTimeoutError, aws.ReadTimeoutError))


def _explain(error: aws.ClientError | aws.BotoCoreError) -> tuple[type[StorageError], str]:
    if isinstance(error, aws.ClientError):
        code, message = (error.response.get("Error", {}).get(part) for part in ("Code", "Message"))
        if error.operation_name.startswith("AssumeRole"):
            return UnavailableError, f"cannot assume the AWS profile's role; STS answered {code} ({message})"
        return _ANSWERS.get(str(code), (StorageError, f"the server answered {code} ({message})"))
    if isinstance(error, (aws.NoCredentialsError, aws.CredentialRetrievalError)):
        return UnavailableError, "no AWS credentials were found"
    endpoint = _endpoint_of(str(error.kwargs.get("endpoint_url")))
    if isinstance(error, aws.SSLError):
        return UnavailableError, f"no TLS connection to {endpoint} ({error.kwargs['error']})"
    if isinstance(error, aws.ConnectionError) or _is_timeout(error):
        return UnavailableError, f"cannot reach {endpoint}"
    if isinstance(error, aws.ParamValidationError):
        return UnavailableError, "not a bucket's name"
    return StorageError, " ".join(str(error).split())
