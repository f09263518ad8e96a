"""The bytes of a file, a pipe or standard input, unpacked and within the size limits."""

import gzip
import hashlib
import io
import os
import sys
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from functools import cached_property
from pathlib import PurePath
from typing import BinaryIO

from rmgraph import limits
from rmgraph.errors import InputError

_CHUNK_BYTES = 2**20
_GZIP_START = b"\x1f\x8b"
# Up to this unpacked size, the limit on the ratio of compression does not apply.
RATIO_FREE_BYTES = 64 * 2**20


class File:
    """A source that is read once, in `chunks` or as a whole `content`.

    `head` is its first megabyte, which tells the format. `name` is what messages call it.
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
        self._unpacked_name = PurePath(self.name[:-3] if self.name.lower().endswith(".gz") else self.name)
        self.suffix = self._unpacked_name.suffix.lower()
        self._rest = self._read()
        self.head = next(self._rest, b"")
        if not self.head:
            raise InputError(f"{self.name} is empty. Check the step that wrote it.")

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
                if first.startswith(_GZIP_START):
                    packed = b"".join([first, *chunks])
                    with gzip.open(io.BytesIO(packed)) as unpacked:
                        yield from self._chunks_within_limits(unpacked, len(packed))
                else:
                    yield first
                    yield from chunks
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{self.name} is a damaged gzip file ({error}). Fetch it again.") from None
        except InputError:  # It is a ValueError too, and must not be caught below.
            raise
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot read {self._path}: {cause}. Check the path.") from None

    def _chunks_within_limits(
        self, stream: BinaryIO | gzip.GzipFile, packed_size: int | None = None
    ) -> Iterator[bytes]:
        size = 0
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            check_size(self.name, size, packed_size)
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
