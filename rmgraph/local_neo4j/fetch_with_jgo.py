"""A script that fetches one Neo4j release into `./jars` with jgo, where there is no Maven.

It runs as a process of its own so that it can be given a time limit, and it logs in Maven's words.
"""

import sys
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from jgo.maven import MavenContext, PythonResolver
from jgo.parse import Coordinate

CONNECTIONS = 4
SILENCE_SECONDS = 60


@contextmanager
def _log_download(filename: str, size: int) -> Iterator[Callable[[int], None]]:
    yield lambda received: None
    print(f"Downloaded {filename} ({size} bytes)")


def _keep(jar: Path) -> None:
    # jgo only warns of a wrong checksum, and a damaged jar would stay in the cache for good.
    with zipfile.ZipFile(jar) as archive:
        if archive.testzip():
            raise zipfile.BadZipFile(f"{jar.name} arrived damaged")
    jar.rename(Path("jars", jar.name))


def fetch(version: str) -> None:
    # jgo writes downloads in place, so a killed fetch must not share a repository with any other.
    maven = MavenContext(
        resolver=PythonResolver(progress_callback=_log_download),
        repo_cache=Path("repository").absolute(),
        timeout=SILENCE_SECONDS,
    )
    neo4j = maven.create_dependency(Coordinate("org.neo4j", "neo4j", version, scope="compile"))
    direct, transitive = maven.resolver.resolve([neo4j])
    needed = [
        dependency.artifact
        for dependency in direct + transitive
        if dependency.scope in ("compile", "runtime") and dependency.type == "jar"
    ]
    Path("jars").mkdir()
    with ThreadPoolExecutor(CONNECTIONS) as downloads:
        list(downloads.map(lambda artifact: _keep(artifact.resolve()), needed))


if __name__ == "__main__":
    try:
        fetch(sys.argv[1])
    except (OSError, RuntimeError, zipfile.BadZipFile) as error:
        sys.exit(f"[ERROR] {error}")
