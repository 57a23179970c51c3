"""Turns standard input, a pipe or a compressed file into a plain file."""

import atexit
import bz2
import gzip
import lzma
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from functools import cache
from io import BufferedIOBase
from pathlib import Path
from typing import cast

from conformance.core.errors import UserError

STANDARD_INPUT = Path("-")
LARGEST_SPOOL = 8 * 2**30
_BLOCK = 2**16
_UNPACKERS: dict[bytes, Callable[[Path], BufferedIOBase]] = {
    b"\x1f\x8b\x08": gzip.GzipFile,
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\x00": lzma.LZMAFile,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}


def plain_file(path: Path, name: str, notes: list[str]) -> Path:
    """`path` itself where that will do, or else a copy that lasts until the process ends."""
    if path == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise UserError("'-' reads standard input, but nothing is piped in. Name a file.")
        path = _copy(cast(BufferedIOBase, sys.stdin.buffer), "capture", name, notes)
    elif path.is_dir():
        raise UserError(f"{name}: this is a folder. Name the files in it.")
    elif not path.is_file():
        with path.open("rb") as pipe:
            path = _copy(pipe, path.name, name, notes)
    with path.open("rb") as file:
        signature = file.read(8)
    try:
        for mark, unpacker in _UNPACKERS.items():
            if signature.startswith(mark):
                with unpacker(path) as packed:
                    packing = path.suffix.lower() in (".gz", ".bz2", ".xz")
                    return _copy(packed, path.stem if packing else path.name, name, notes)
        return _unzipped(path, name, notes) if signature.startswith(b"PK\x03\x04") else path
    except (OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise UserError(f"{name}: cannot be unpacked: {error}. Copy or save it again.") from None


def _unzipped(path: Path, name: str, notes: list[str]) -> Path:
    with zipfile.ZipFile(path) as archive:
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return path
        members = [
            each
            for each in archive.infolist()
            if not (each.is_dir() or each.filename.startswith("__MACOSX/"))
        ]
        if len(members) != 1:
            raise UserError(f"{name}: holds {len(members)} files. Unpack it, and name them.")
        suffix = Path(members[0].filename).suffix
        with archive.open(members[0]) as member:
            plain_name = "capture" + (suffix if suffix[1:].isalnum() else "")
            return _copy(cast(BufferedIOBase, member), plain_name, name, notes)


def _copy(stream: BufferedIOBase, file_name: str, name: str, notes: list[str]) -> Path:
    copy = Path(tempfile.mkdtemp(dir=_folder())) / file_name
    with copy.open("wb") as file:
        try:
            while block := stream.read1(_BLOCK):
                file.write(block)
                if file.tell() > LARGEST_SPOOL:
                    raise UserError(
                        f"{name}: more than {LARGEST_SPOOL // 2**30} GiB, the limit for piped or "
                        "compressed input. Save it as a plain file."
                    )
        except EOFError:
            notes.append("The compressed file is cut short; what it still holds was read.")
    return copy


@cache
def _folder() -> str:
    folder = tempfile.mkdtemp(prefix="bmscheck-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
