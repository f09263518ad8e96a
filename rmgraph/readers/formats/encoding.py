"""Text in any encoding, turned into UTF-8."""

import codecs
import re
from itertools import islice

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.faults import listing
from rmgraph.readers.formats.files import File

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Most common first. Short samples fit many pages equally well, and then the order decides.
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "cp949", "gb18030", "cp950", "mac_roman", "cp850"]
CODE_PAGES += ["cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"%PDF-": "a PDF",
    b"SQLite format 3": "an SQLite database",
    b"BZh91AY": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff ]{0,60}")
NOT_WESTERN = re.compile(
    r"[^\0-\x7f]{4}|\ufffd|[£¥¯³¹¼¾][A-Za-zÀ-ÿ]|[A-Za-z][\xa1-\xac\xae-\xb3\xb5-\xbfƒ†‡ˆ‰‹›˜™][A-Za-z]"
)
ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def as_utf8(file: File, encoding: str | None, warnings: list[str]) -> bytes:
    """The text of a file without byte-order mark or code fence. A guess is reported in `warnings`."""
    encoding = _wide_encoding(file.head) if encoding is None else encoding
    if encoding is None:
        _refuse_binary(file)
    try:
        text = file.content.decode(encoding or "utf-8")
        data = file.content if encoding is None else text.encode()
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        where = f"{file.name}, line {line_at(file.content, start)}"
        if encoding is not None:
            raise InputError(f"{where}: the text is not {encoding}. Pass the right --encoding.") from None
        text, guess = _guess(file.content, where)
        at = max(0, len(file.content[:start].decode()) - 20)
        words = re.findall(r"\w{0,20}[^\0-\x7f]\w{0,20}", text[at : at + 500])
        warnings.append(
            f"{where}: the text is not UTF-8, and was read as {guess}, giving {listing(words[:3])}. "
            "If that is wrong, pass --encoding."
        )
        data = text.encode()
    return _unfenced(data.removeprefix(codecs.BOM_UTF8))


def line_at(data: bytes, offset: int) -> int:
    return 1 + data.count(b"\n", 0, offset) + data.count(b"\r", 0, offset) - data.count(b"\r\n", 0, offset)


def check_line_lengths(name: str, data: bytes) -> None:
    start = 0
    while (end := start + limits.LINE_BYTES + 1) <= len(data):
        last = max(data.rfind(b"\n", start, end), data.rfind(b"\r", start, end))
        if last < 0:
            raise InputError(f"{name}, line {line_at(data, start)}: {too_long()}. Check the line ends.")
        start = last + 1


def too_long() -> str:
    return f"the line is longer than the limit of {limits.LINE_BYTES:,} bytes"


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every ASCII character.
    even, odd = head[0:200:2].count(0), head[1:200:2].count(0)
    if max(even, odd) > len(head[:200]) / 4 and min(even, odd) * 10 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(file: File) -> None:
    kind = next((kind for magic, kind in OTHER_FORMATS.items() if file.head.startswith(magic)), None)
    start = file.head[:4096]
    if kind is None and len(re.findall(rb"[\0-\x08\x0e-\x19]", start)) > max(8, len(start) / 20):
        kind = "binary data"
    if kind is not None:
        raise InputError(f"{file.name} is {kind}. Save it as CSV, JSON, xlsx or Parquet.")


def _guess(data: bytes, where: str) -> tuple[str, str]:
    text = data.decode(errors="surrogateescape")
    foreign = len(text) - len(text.encode("ascii", "ignore"))
    stray = len(text) - len(text.encode("utf-8", "ignore").decode())
    if stray * 2 <= foreign:
        repaired = ESCAPED_BYTE.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text)
        return repaired, "UTF-8 with stray cp1252 bytes"

    from charset_normalizer import from_bytes

    # Digits and separators would drown the few words that tell code pages apart.
    sample = b" ".join(dict.fromkeys(match[0] for match in islice(FOREIGN_WORD.finditer(data), 2_000)))
    matches = from_bytes(sample, cp_isolation=CODE_PAGES, threshold=0.5)
    ranked = [page for match in matches for page in CODE_PAGES if page in match.could_be_from_charset]
    for page in ["cp1252"] * _reads_as_western(sample) + ranked + CODE_PAGES[:1]:
        try:
            return data.decode(page), page
        except UnicodeDecodeError:
            continue
    raise InputError(f"{where}: the text is not UTF-8, and its code page is unclear. Pass --encoding.")


def _reads_as_western(sample: bytes) -> bool:
    """Whether cp1252 gives accents among plain letters, and no symbols in the middle of words."""
    return not NOT_WESTERN.search(sample.decode("cp1252", "replace"))


def _unfenced(data: bytes) -> bytes:
    """Blank the fence of a block copied from Markdown, keeping the line numbers."""
    opening = re.match(rb"```\w*(?=[\r\n])", data)
    return data[opening.end() :].rstrip().removesuffix(b"```") if opening else data
