"""Text in any encoding, turned into UTF-8."""

import codecs
import re

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.formats.files import File
from rmgraph.values import listing

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The detector names code pages as the web does. By these names, Python knows a smaller page or none.
_PYTHON_NAMES = {
    "Big5": "cp950",
    "EUC-KR": "cp949",
    "GBK": "gb18030",
    "Shift_JIS": "cp932",
    "windows-874": "cp874",
}
# Formats that rmgraph does not read, by the bytes that they start with.
_BINARY_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"%PDF-": "a PDF",
    b"SQLite format 3": "an SQLite database",
    b"BZh91AY": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
# What "surrogateescape" makes of a byte that is not UTF-8.
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def as_utf8(file: File, encoding: str | None, warnings: list[str]) -> bytes:
    """The text of a file without byte-order mark or code fence. A guess is reported in `warnings`."""
    if encoding is None:
        encoding = _detect_utf16_or_utf32(file.head)
    if encoding is None:
        _refuse_binary(file)
        data = _from_unknown_encoding(file, warnings)
    else:
        data = _from_known_encoding(file, encoding)
    return _without_code_fence(data.removeprefix(codecs.BOM_UTF8))


def check_line_lengths(name: str, data: bytes) -> None:
    """Refuse a line that is longer than the limit. Any stretch of more bytes must hold a line end."""
    start = 0
    while (end := start + limits.LINE_BYTES + 1) <= len(data):
        last_line_end = max(data.rfind(b"\n", start, end), data.rfind(b"\r", start, end))
        if last_line_end < 0:
            raise InputError(f"{_where(name, data, start)}: {too_long_reason()}. Check the line ends.")
        start = last_line_end + 1


def too_long_reason() -> str:
    return f"the line is longer than the limit of {limits.LINE_BYTES:,} bytes"


def _where(name: str, data: bytes, offset: int) -> str:
    """The file and the line of a byte."""
    line_ends = data.count(b"\n", 0, offset) + data.count(b"\r", 0, offset) - data.count(b"\r\n", 0, offset)
    return f"{name}, line {line_ends + 1}"


def _detect_utf16_or_utf32(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every ASCII character.
    sample = head[:200]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    fewer, more = sorted((even_zeros, odd_zeros))
    if more > len(sample) / 4 and more > 10 * fewer:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _refuse_binary(file: File) -> None:
    if kind := _binary_format(file.head):
        raise InputError(f"{file.name} is {kind}. Save it as CSV, JSON, xlsx or Parquet.")


def _binary_format(head: bytes) -> str | None:
    for start, kind in _BINARY_FORMATS.items():
        if head.startswith(start):
            return kind
    sample = head[:4096]
    control_bytes = re.findall(rb"[\0-\x08\x0e-\x19]", sample)
    return "binary data" if len(control_bytes) > max(8, len(sample) / 20) else None


def _from_known_encoding(file: File, encoding: str) -> bytes:
    try:
        return file.content.decode(encoding).encode()
    except UnicodeError as error:
        where = _where(file.name, file.content, getattr(error, "start", 0))
        raise InputError(f"{where}: the text is not {encoding}. Pass the right --encoding.") from None


def _from_unknown_encoding(file: File, warnings: list[str]) -> bytes:
    """The content as it is, if that is UTF-8. Otherwise the encoding is guessed."""
    try:
        file.content.decode()
    except UnicodeDecodeError as error:
        first_bad_byte = error.start
    else:
        return file.content
    where = _where(file.name, file.content, first_bad_byte)
    text, guess = _decode_by_guess(file.content, where)
    # The warning quotes a few words from where the trouble starts, so that the user can judge the guess.
    start = max(0, len(file.content[:first_bad_byte].decode()) - 20)
    examples = re.findall(r"\w{0,20}[^\0-\x7f]\w{0,20}", text[start : start + 500])
    warnings.append(
        f"{where}: the text is not UTF-8, and was read as {guess}, giving {listing(examples[:3])}. "
        "If that is wrong, pass --encoding."
    )
    return text.encode()


def _decode_by_guess(data: bytes, where: str) -> tuple[str, str]:
    """The text, and the name of the encoding that it was read in."""
    text = data.decode(errors="surrogateescape")
    non_ascii_count = len(text) - len(text.encode("ascii", "ignore"))
    escaped_count = len(text) - len(text.encode("utf-8", "ignore").decode())
    if 2 * escaped_count <= non_ascii_count:
        return _ESCAPED_BYTE.sub(_as_cp1252, text), "UTF-8 with stray cp1252 bytes"
    import rs_chardet

    name = rs_chardet.detect_rs_enc_name(data)
    page = codecs.lookup(_PYTHON_NAMES.get(name, name)).name
    try:
        return data.decode(page), page
    except UnicodeDecodeError:
        raise InputError(
            f"{where}: the text is not UTF-8, and its code page is unclear. Pass --encoding."
        ) from None


def _as_cp1252(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _without_code_fence(data: bytes) -> bytes:
    """Remove the fence of a block that was copied from Markdown. The lines keep their numbers."""
    opening = re.match(rb"```\w*(?=[\r\n])", data)
    if opening is None:
        return data
    return data[opening.end() :].rstrip().removesuffix(b"```")
