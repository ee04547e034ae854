"""Compressed files, measured before they are unpacked."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from broadstreet._errors import InputError
from broadstreet.data.limits import check_memory
from broadstreet.formats.layout import SMALLER_FILE

MEMORY_PER_BYTE = 6  # of a file, once it is unpacked
_PIECE_BYTES = 1 << 22
_GZIP_SAMPLE_BYTES = 1 << 25


def check_bytes(size: float, name: str, memory_per_byte: float = MEMORY_PER_BYTE) -> None:
    check_memory(size * memory_per_byte, f"Reading {name} ({size / 1e6:,.0f} MB)", SMALLER_FILE)


@contextmanager
def open_zip(data: bytes, name: str) -> Iterator[zipfile.ZipFile]:
    """Open an archive whose contents fit in memory. Reading a member verifies its stated size."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()), f"{name}, unpacked")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise damaged(name) from error


def pieces(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    with archive.open(member) as stream:
        while piece := stream.read(_PIECE_BYTES):
            yield piece


def gunzip(data: bytes, name: str) -> bytes:
    """Unpack a gzip file, whose size is certain only after going through it."""
    packed = io.BytesIO(data)
    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            while stream.read(_PIECE_BYTES):
                check_bytes(stream.tell(), f"the start of {name}, unpacked")
                if stream.tell() == _GZIP_SAMPLE_BYTES:
                    check_bytes(_likely_size(data, packed.tell()), f"{name}, unpacked")
        return gzip.decompress(data)
    except (OSError, zlib.error, EOFError) as error:
        raise damaged(name) from error


def _likely_size(data: bytes, sampled: int) -> float:
    """A gzip file ends with its size, but only up to 4 GB, and not if it was cut short."""
    estimate, stated = _GZIP_SAMPLE_BYTES * len(data) / sampled, int.from_bytes(data[-4:], "little")
    return estimate if estimate >= 2**32 else min(stated, 1.5 * estimate)


def damaged(name: str) -> InputError:
    return InputError(
        f"{name} cannot be opened: it is damaged, incomplete or protected by a password. "
        "Save or copy it again, without a password."
    )
