"""The bytes of a file, a pipe or standard input, unpacked and within the size limits."""

import bz2
import gzip
import hashlib
import io
import os
import re
import sys
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import cached_property
from pathlib import PurePath
from typing import Any, BinaryIO

from rmgraph import limits
from rmgraph.errors import InputError

_CHUNK_BYTES = 2**20
# How a packed file starts, and what unpacks it.
_PACKINGS: dict[str, tuple[re.Pattern[bytes], Callable[[BinaryIO], Any]]] = {
    "gzip": (re.compile(rb"\x1f\x8b"), gzip.open),
    "bzip2": (re.compile(rb"BZh[1-9]1AY&SY"), bz2.open),
}
# Up to this unpacked size, the limit on the ratio of compression does not apply.
RATIO_FREE_BYTES = 64 * 2**20


class EmptyFile(InputError):
    """It has no bytes at all."""


class File:
    """A source that is read once, in `chunks` or as a whole `content`.

    `head` is its first megabyte, which tells the format. `name` is what messages call it. `size` is
    that on disk, or 0 for a pipe.
    """

    def __init__(self, source: str | os.PathLike[str]) -> None:
        self._path = os.fspath(source)
        if self._path == "-":
            self.name = "standard input"
            self._is_pipe = True
        elif self._path.startswith(("/dev/fd/", "/dev/stdin", "/proc/")):
            self.name = self._path
            self._is_pipe = True
        else:
            base_name = os.fsencode(os.path.basename(self._path)).decode(errors="replace")
            self.name = unicodedata.normalize("NFC", base_name)
            self._is_pipe = not os.path.isfile(self._path)
        self._unpacked_name = PurePath(re.sub(r"(?i)\.(gz|bz2)\Z", "", self.name))
        self.suffix = self._unpacked_name.suffix.lower()
        self.size = 0 if self._is_pipe else os.path.getsize(self._path)
        check_size(self.name, self.size)
        self._rest = self._read()
        self.head = next(self._rest, b"")
        if not self.head:
            raise EmptyFile(f"{self.name} is empty. Check the step that wrote it.")

    def chunks(self) -> Iterator[bytes]:
        yield self.head
        yield from self._rest

    @cached_property
    def content(self) -> bytes:
        return b"".join(self.chunks())

    def id_prefix(self) -> str:
        """What generated ids start with: a file's name, or a hash of a pipe's content."""
        if self._is_pipe:
            return f"stdin-{hashlib.sha256(self.content).hexdigest()[:12]}"
        return self._unpacked_name.stem

    def _read(self) -> Iterator[bytes]:
        try:
            with nullcontext(sys.stdin.buffer) if self._path == "-" else open(self._path, "rb") as raw:
                chunks = self._chunks_within_limits(raw)
                first = next(chunks, b"")
                packing = next((name for name, (start, _) in _PACKINGS.items() if start.match(first)), None)
                if packing is None:
                    yield first
                    yield from chunks
                elif self._is_pipe:
                    yield from self._unpacked(packing, io.BytesIO(b"".join([first, *chunks])))
                else:
                    yield from self._unpacked(packing, raw)
        except InputError:  # It is a ValueError too, and must not be caught below.
            raise
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot read {self._path}: {cause}. Check the path.") from None

    def _unpacked(self, packing: str, packed: BinaryIO) -> Iterator[bytes]:
        """It is unpacked twice: first only to measure it, so that one which is too large takes no memory."""
        _, unpack = _PACKINGS[packing]
        try:
            for is_measured in (False, True):
                packed.seek(0)
                with unpack(packed) as unpacked:
                    yield from (
                        chunk for chunk in self._chunks_within_limits(unpacked, packed) if is_measured
                    )
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{self.name} is a damaged {packing} file ({error}). Fetch it again.") from None

    def _chunks_within_limits(self, stream: BinaryIO, packed: BinaryIO | None = None) -> Iterator[bytes]:
        """The limit on the ratio holds for as much of a `packed` file as has been read."""
        size = 0
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            check_size(self.name, size, None if packed is None else packed.tell())
            yield chunk


def check_size(name: str, size: int, packed_size: int | None = None) -> None:
    """Refuse data that is too large, or too many times larger than it was when packed."""
    if size > limits.UNPACKED_BYTES:
        raise InputError(f"{name} holds more than the limit of {limits.UNPACKED_BYTES:,} bytes. Split it.")
    if packed_size is not None and size > max(RATIO_FREE_BYTES, limits.UNPACK_RATIO * packed_size):
        raise InputError(
            f"{name} unpacks to more than {limits.UNPACK_RATIO} times its size, which is the limit. "
            "If it is sound, pass its data unpacked."
        )
