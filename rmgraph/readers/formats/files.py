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

CHUNK = 2**20
# Small files may pack as tightly as they like.
RATIO_FREE_BYTES = 64 * 2**20


class File:
    """One pass over a source. `head` is its first megabyte, which tells the format."""

    def __init__(self, source: str | os.PathLike[str]) -> None:
        self._path = os.fspath(source)
        base = os.fsencode(os.path.basename(self._path)).decode(errors="replace")
        self.name = "standard input" if self._path == "-" else unicodedata.normalize("NFC", base)
        self._named = os.path.isfile(self._path) and self._path != "-"
        if self._path.startswith(("/dev/fd/", "/dev/stdin", "/proc/")):
            self.name, self._named = self._path, False
        self._plain_name = PurePath(self.name[:-3] if self.name.lower().endswith(".gz") else self.name)
        self.suffix = self._plain_name.suffix.lower()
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

    @property
    def stem(self) -> str:
        """What generated ids start with. A pipe's name says nothing about its data, so its content does."""
        if self._named:
            return self._plain_name.stem
        return f"stdin-{hashlib.sha256(self.content).hexdigest()[:12]}"

    def _read(self) -> Iterator[bytes]:
        try:
            with nullcontext(sys.stdin.buffer) if self._path == "-" else open(self._path, "rb") as raw:
                chunks = self._bounded(raw)
                first = next(chunks, b"")
                if first.startswith(b"\x1f\x8b"):
                    packed = b"".join([first, *chunks])
                    with gzip.open(io.BytesIO(packed)) as unpacked:
                        yield from self._bounded(unpacked, len(packed))
                else:
                    yield first
                    yield from chunks
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{self.name} is a damaged gzip file ({error}). Fetch it again.") from None
        except InputError:  # which is a ValueError too
            raise
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot read {self._path}: {cause}. Check the path.") from None

    def _bounded(self, stream: BinaryIO | gzip.GzipFile, packed: int | None = None) -> Iterator[bytes]:
        size = 0
        while chunk := stream.read(CHUNK):
            size += len(chunk)
            check_size(self.name, size, packed)
            yield chunk


def check_size(name: str, size: int, packed: int | None = None) -> None:
    if size > limits.UNPACKED_BYTES:
        raise InputError(f"{name} holds more than the limit of {limits.UNPACKED_BYTES:,} bytes. Split it.")
    if packed is not None and size > max(RATIO_FREE_BYTES, limits.UNPACK_RATIO * packed):
        raise InputError(
            f"{name} unpacks to more than {limits.UNPACK_RATIO} times its size, which is the limit. "
            "If it is sound, pass its data unpacked."
        )
