"""Vector's BLF and ASAM's MF4, through python-can."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from conformance.captures.capture import Source
from conformance.captures.logged_frame import ERROR_FRAMES, LoggedFrame
from conformance.captures.remarks import Remarks
from conformance.core.errors import UserError

if TYPE_CHECKING:
    from can import Message

_BLF = b"LOGG"
_MDF = (b"MDF     ", b"UnFinMF ")


def recognises(head: bytes) -> bool:
    # A text may begin with "LOGGER"; a BLF header goes on with its own size.
    return head.startswith(_MDF) or (head.startswith(_BLF) and head[6:8] == b"\0\0")


def frames(source: Source, remarks: Remarks) -> Iterator[LoggedFrame]:
    is_blf = source.head.startswith(_BLF)
    number = 0
    try:
        for number, message in enumerate(_blf(source, remarks) if is_blf else _mf4(source), 1):
            if message.is_error_frame:
                remarks.leave_out(ERROR_FRAMES)
                continue
            # python-can counts BLF channels from 0, and Vector's tools from 1.
            channel = message.channel
            yield LoggedFrame(
                message.arbitration_id,
                bytes(message.data),
                message.is_extended_id,
                message.is_remote_frame,
                message.timestamp,
                number,
                str(channel + is_blf) if isinstance(channel, int) else "",
            )
    except UserError:
        raise
    except Exception as error:  # These libraries raise anything at all for a damaged file.
        raise UserError(
            f"{source.name}: this {'BLF' if is_blf else 'MF4'} file is damaged after {number:,} "
            f"frames ({error or type(error).__name__}). Copy or export it again."
        ) from None


def _blf(source: Source, remarks: Remarks) -> Iterator["Message"]:
    import can

    with source.path.open("rb") as file:
        log = can.BLFReader(file)
        if source.path.stat().st_size < log.file_size:
            remarks.note("The file is shorter than its header says; what it still holds was read.")
        yield from log


def _mf4(source: Source) -> Iterator["Message"]:
    try:
        import asammdf  # noqa: F401
    except ImportError:
        raise UserError(
            f'{source.name}: MF4 files need the extra "captures": pip install ".[captures]"'
        ) from None
    import can

    with tempfile.TemporaryDirectory(prefix="bmscheck-") as folder:
        path = source.path
        # asammdf takes some suffixes for archives, whatever the content.
        if path.suffix.lower() != ".mf4":
            path = shutil.copyfile(path, Path(folder) / "capture.mf4")
        with can.MF4Reader(path) as log:
            yield from log
