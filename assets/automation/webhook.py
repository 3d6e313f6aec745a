"""An alert, and its way to the operator's chat or pager."""

import logging
import urllib.request
from datetime import date
from http.client import HTTPException
from typing import TYPE_CHECKING, Literal
from urllib.error import HTTPError

from pydantic import BaseModel

from lto_reports.errors import LtoError

if TYPE_CHECKING:
    from apprise import Apprise

_TIMEOUT_SECONDS = 10
_PLAIN_SCHEMES = ("http://", "https://")


class Alert(BaseModel, frozen=True):
    """A message for the webhook. That is outside, so it has fixed words, dates and ids, but no input."""

    format_version: int = 1
    kind: Literal["late", "stale", "warning", "failed", "held", "blocked"]
    text: str
    exchanges: list[str] = []
    trade_dates: list[date] = []
    run_id: str | None = None


def is_usable(url: str) -> bool:
    return url.startswith(_PLAIN_SCHEMES) or len(_service(url)) > 0


def post(url: str, alert: Alert) -> None:
    """To an http or https URL, the alert as JSON. Any other names a service that wants a body of its own."""
    if url.startswith(_PLAIN_SCHEMES):
        _post_json(url, alert)
    elif not _service(url).notify(
        alert.text, notify_type="warning" if alert.kind == "warning" else "failure"
    ):
        raise LtoError(f"the {url.partition(':')[0]} service did not take an alert")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would turn the POST into a GET, whose success says nothing of the alert."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _post_json(url: str, alert: Alert) -> None:
    try:
        request = urllib.request.Request(
            url, alert.model_dump_json().encode(), {"Content-Type": "application/json"}
        )
        urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_SECONDS).close()
    except OSError as error:
        if isinstance(error, HTTPError):
            error.close()  # it holds the reply's socket
        raise LtoError(f"the webhook did not take an alert: {error}") from None
    except (HTTPException, ValueError) as error:  # these can quote the URL, which is a secret
        raise LtoError(f"the webhook did not take an alert: {type(error).__name__}") from None


def _service(url: str) -> "Apprise":
    import apprise  # slow to load, and few installations need it

    logging.getLogger("apprise").propagate = False  # its log can quote the URL
    look = apprise.AppriseAsset(
        app_id="lto-reports", image_url_mask="", image_url_logo="", http_redirects=False
    )
    service = apprise.Apprise(asset=look)
    service.add(url)
    return service
