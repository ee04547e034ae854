"""Text files in any usual encoding, as UTF-8."""

import codecs
import re
from collections.abc import Iterator

import pyarrow as pa

from broadstreet._errors import InputError

# The UTF-32 marks come first, as one of them begins with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STRAY = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8, as surrogateescape keeps it
_PIECE_BYTES = 1 << 20
_REMEDY = (
    "Save it as 'CSV UTF-8', or name its encoding, as in --encoding cp1250 (Central Europe), "
    "cp1251 (Cyrillic), cp932 (Japanese), gbk (Chinese), cp850 (DOS) or mac-roman."
)


def to_utf8(data: bytes, encoding: str | None, name: str) -> tuple[bytes, tuple[str, ...]]:
    """Return the text without a byte-order mark, and a warning if its encoding was assumed."""
    marked = next((one for mark, one in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    if known is None and _is_binary(data):
        raise InputError(
            f"{name} is not a table in a known format. Save it as CSV, Excel (.xlsx) or Parquet."
        )
    if known in (None, "utf-8") and _is_utf8(data):
        while data.startswith(codecs.BOM_UTF8):
            data = data.removeprefix(codecs.BOM_UTF8)
        return data, ()
    if known is None:
        return _from_code_page(data, name)
    try:
        text = data.decode(known)
    except LookupError:
        raise InputError(f"--encoding cannot be '{encoding}'. {_REMEDY}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{name}, line {line}: this is not {known} text. {_REMEDY}") from None
    return text.lstrip("\ufeff").encode("utf-8", "replace"), ()


def _is_utf8(data: bytes) -> bool:
    """Check in place: decoding could take four times the file's size."""
    ends = pa.array([0, len(data)], pa.int64()).buffers()[1]
    try:
        pa.LargeStringArray.from_buffers(1, ends, pa.py_buffer(data)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _is_binary(data: bytes) -> bool:
    """Text may be padded with NULs, but has few other control characters."""
    head = data[:4096]
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1e]", head))
    return controls > len(head) / 100 or 2 * head.count(0) > len(head)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_code_page(data: bytes, name: str) -> tuple[bytes, tuple[str, ...]]:
    """Assume Western European text, in which accented letters stand among plain ones."""
    sample = data[:1_000_000]
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    is_western = 4 * sum(n for n in runs if n > 2) <= sum(runs)
    is_old_mac = b"\r" in sample and b"\n" not in sample
    encoding = "mac-roman" if is_old_mac else "cp1252"
    # Byte by byte, as files that were joined or edited mix UTF-8 with a code page.
    letters = bytes(range(128, 256)).decode(encoding, "replace")
    parts = []
    for number, piece in _pieces(data):
        text = piece.decode("utf-8", "surrogateescape")
        if not text.isascii() and (stray := _STRAY.search(text)):
            line = number + text.count("\n", 0, stray.start())
            text = _STRAY.sub(lambda byte: letters[ord(byte[0]) - 0xDC80], text)
            if not is_western or "\ufffd" in text:
                raise InputError(
                    f"{name}, line {line}: this is not UTF-8 or Western text. {_REMEDY}"
                )
        parts.append(text.encode())
    warning = (
        f"{name} is not UTF-8, and is read as Western European text ({encoding}). If accented "
        "names look wrong, state its encoding with --encoding."
    )
    return b"".join(parts), (warning,)


def _pieces(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield runs of whole lines, and each one's first number, so as to decode little at a time."""
    start, number = 0, 1
    while start < len(data):
        stop = data.find(b"\n", start + _PIECE_BYTES) + 1 or len(data)
        yield number, data[start:stop]
        start, number = stop, number + data.count(b"\n", start, stop)
