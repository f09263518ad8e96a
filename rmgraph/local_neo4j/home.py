"""The directory of one instance, and the record that the launcher keeps in it."""

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

from platformdirs import user_data_path

from rmgraph.errors import InputError, StoreError

Directory = str | os.PathLike[str] | None


@dataclass(frozen=True)
class Record:
    """What an instance keeps over restarts. `used` turns true before its password is first given out."""

    version: str
    port: int
    password: str = field(repr=False)
    used: bool = False

    @property
    def uri(self) -> str:
        return f"bolt://127.0.0.1:{self.port}"


class Home:
    """Neo4j's home directory, by default in the user's data directory."""

    def __init__(self, directory: Directory) -> None:
        chosen = user_data_path("rmgraph") / "neo4j" if directory is None else Path(directory)
        self.path = Path(os.path.realpath(os.path.expanduser(chosen)))
        self.record = self.path / "instance.json"
        self.lock = self.path / "instance.lock"
        self.conf = self.path / "conf"
        self.data = self.path / "data"
        self.log = self.path / "logs" / "console.log"
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is not a directory. Choose another --dir.")

    def read(self) -> Record | None:
        """The record, or None if no instance was made here."""
        try:
            record = Record(**json.loads(self.record.read_bytes()))
        except FileNotFoundError:
            return None
        except (ValueError, TypeError):
            pass
        else:
            types = [type(value) for value in asdict(record).values()]
            if types == [str, int, str, bool]:
                return record
        raise StoreError(f"{self.record} is damaged. Restore it from a backup, or choose another --dir.")

    def write(self, record: Record) -> None:
        write_private(self.record, json.dumps(asdict(record), indent=2) + "\n")

    def refuse_if_foreign(self) -> None:
        """The launcher rewrites `conf` and `data`, so it takes over none that it did not make."""
        for taken in (self.data, self.conf):
            if taken.exists() and not self.record.exists():
                raise InputError(
                    f"{self.path} has a {taken.name!r} entry but no {self.record.name}, "
                    "so it is not rmgraph's. Choose another --dir."
                )


def write_private(path: Path, text: str) -> None:
    """Replace a file in one step with one that only the user could ever read."""
    draft = path.with_name(path.name + ".draft")
    draft.unlink(missing_ok=True)
    with open(draft, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
