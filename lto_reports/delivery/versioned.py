"""Reading JSON records that carry a `format_version`."""

from typing import TypeVar

from pydantic import BaseModel, ValidationError

from .. import __version__
from ..errors import LtoError

_Record = TypeVar("_Record", bound=BaseModel)


class DamagedError(LtoError):
    """A record is not what its format says."""


class _Versioned(BaseModel):
    format_version: int


def parse(model: type[_Record], content: bytes, place: str, newest_format: int) -> _Record:
    try:
        # The version comes first, since a newer format would otherwise look like damage.
        if (version := _Versioned.model_validate_json(content).format_version) > newest_format:
            raise LtoError(
                f"{place}: in format {version}, but lto-reports {__version__} reads up to format "
                f"{newest_format}; upgrade it"
            )
        return model.model_validate_json(content)
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"]))
        raise DamagedError(f"{place}: damaged ({where}{' - ' if where else ''}{fault['msg']})") from None
