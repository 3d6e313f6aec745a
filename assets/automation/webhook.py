"""An alert, and its way to the operator's chat or pager."""

import urllib.request
from datetime import date
from http.client import HTTPException
from typing import Literal

from pydantic import BaseModel

from lto_reports.errors import LtoError

_TIMEOUT_SECONDS = 10


class Alert(BaseModel, frozen=True):
    """It leaves the building, so it is made of fixed words, dates and ids: never of an error's message."""

    format_version: int = 1
    kind: Literal["late", "failed", "blocked"]
    text: str
    exchanges: list[str] = []
    trade_dates: list[date] = []
    run_id: str | None = None


def post(url: str, alert: Alert) -> None:
    request = urllib.request.Request(
        url, alert.model_dump_json().encode(), {"Content-Type": "application/json"}
    )
    try:
        urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS).close()
    except OSError as error:
        raise LtoError(f"the webhook did not take an alert: {error}") from None
    except (HTTPException, ValueError) as error:  # these can quote the URL, which is a secret
        raise LtoError(f"the webhook did not take an alert: {type(error).__name__}") from None
