"""Opening the files to import, and telling their format from their content."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from ...contract.column import Column, Kind
from ...errors import InputError
from ...inputs import read_table
from ...inputs.findings import Place
from ...tables.declaration import Table
from . import hft_races
from .databento import DatabentoReader, Sender
from .databento_files import is_databento, read_records
from .hft_races_file import is_message_file, read_messages
from .transcript import ANONYMOUS, Transcript

OWN_ORDERS = Table(
    "own_orders",
    "The orders in a Databento file that are the user's own. One row is one order.",
    (
        Column("order_id", Kind.ID, "The venue's id, as in the file.", nullable=False),
        Column("client_ref", Kind.ID, "The user's own reference. By default the id.", optional=True),
        Column("mpid", Kind.NAME, "The desk or session that sent it. By default the member.", optional=True),
    ),
)
_CODECS = {b"\x28\xb5\x2f\xfd": "zstd", b"\x1f\x8b": "gzip"}
_CHUNK_BYTES = 1 << 20


def read_own_orders(path: Path, member_id: str) -> dict[str, Sender]:
    senders: dict[str, Sender] = {}
    for order_id, client_ref, mpid, row in (
        read_table(OWN_ORDERS, path).select(*OWN_ORDERS.names, "row").rows()
    ):
        place, sender = Place(str(path), row, "order_id", order_id), Sender(mpid or member_id, client_ref)
        if not (order_id.isascii() and order_id.isdecimal()):
            raise InputError(f"{place}: not a whole number; has a spreadsheet rounded it?")
        if ANONYMOUS in (sender.mpid, member_id):
            raise InputError(f"{path}: {ANONYMOUS} stands for all other firms; choose another name")
        if senders.setdefault(order_id.lstrip("0"), sender) != sender:
            raise InputError(f"{place}: listed twice, with different values")
    if not senders:
        raise InputError(f"{path}: lists no orders")
    return senders


def transcribe_files(paths: Sequence[Path], transcript: Transcript, own_orders: dict[str, Sender]) -> None:
    dbn_reader = DatabentoReader(transcript, own_orders)
    for path in paths:
        try:
            chunks = _chunks(path)
            start = next(chunks, b"")
            if is_databento(start):
                dbn_reader.read(read_records(start, chunks))
            elif not is_message_file(start):
                raise InputError("neither a Databento DBN or CSV file nor an HFT-Races message file")
            elif own_orders:
                raise InputError("an HFT-Races file names its own firms, so --own-orders does not apply")
            else:
                hft_races.transcribe(read_messages(b"".join([start, *chunks]), str(path)), transcript)
        except InputError as error:
            raise InputError(error if str(error).startswith(str(path)) else f"{path}: {error}") from None
    dbn_reader.finish()
    transcript.flush()


def _chunks(path: Path) -> Iterator[bytes]:
    """The unpacked content. Arrow unpacks it because, unlike the DBN decoder, it notices a missing end."""
    try:
        with path.open("rb") as file:
            magic = file.peek(4)
            codec = next((name for start, name in _CODECS.items() if magic.startswith(start)), None)
            stream = pa.CompressedInputStream(file, codec) if codec else file
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk
    except OSError as error:
        raise InputError(error.strerror or f"the file is cut short or corrupt ({error})") from None
