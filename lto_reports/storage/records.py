"""The one reader of JSON and TOML records that carry a `format_version`.

Each kind of record has its own newest format. Every format from 1 to that one is accepted, so what an earlier
release stored still opens.
"""

import tomllib
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from .. import __version__
from ..errors import InputError, LtoError
from .base import Store

_Record = TypeVar("_Record", bound=BaseModel)


class DamagedRecordError(LtoError):
    """A record is not what its format says. Unlike one from a later release, it may be written anew."""


class _Versioned(BaseModel):
    format_version: Any


def read_json(model: type[_Record], store: Store, key: str, newest_format: int) -> _Record:
    """`parse_json` of a stored file. Raises `NotFoundError` too."""
    return parse_json(model, store.read(key), store.locate(key), newest_format)


def parse_json(model: type[_Record], content: bytes | str, place: str, newest_format: int) -> _Record:
    """A record that this software wrote. Raises `DamagedRecordError`, or `LtoError` for a later format."""
    try:
        # The version comes first, since a later format would otherwise look like damage.
        _require_known_format(_Versioned.model_validate_json(content).format_version, place, newest_format)
        return model.model_validate_json(content)
    except ValidationError as error:
        fault = error.errors()[0]
        field = ".".join(map(str, fault["loc"]))
        raise DamagedRecordError(f"{place}: damaged ({field and field + ' - '}{fault['msg']})") from None


def parse_toml(content: bytes, place: str, newest_format: int) -> dict[str, Any]:
    """Settings that an operator wrote, less their version, which is 1 unless given. Raises `InputError`."""
    try:
        settings = tomllib.loads(content.decode("utf-8-sig"))
        _require_known_format(settings.pop("format_version", 1), place, newest_format)
    except UnicodeDecodeError as error:
        raise InputError(f"{place}: not text in UTF-8: {error}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{place}: not valid TOML: {error}") from None
    except LtoError as error:
        raise InputError(str(error)) from None
    return settings


def _require_known_format(version: object, place: str, newest_format: int) -> None:
    if type(version) is not int or version < 1:
        raise DamagedRecordError(f"{place}: format_version is {version!r}, but must be a whole number from 1")
    if version > newest_format:
        raise LtoError(
            f"{place}: in format {version}, but lto-reports {__version__} reads up to format "
            f"{newest_format}; upgrade it"
        )
