"""The street map of `--tiles`, which the operator's browser loads from its provider."""

import re
from typing import NamedTuple

from rmgraph.errors import InputError

_EXAMPLE = "https://tiles.example/{z}/{x}/{y}.png"
# A Content-Security-Policy can name only such a host: it has no form for an IPv6 address.
_ORIGIN = re.compile(
    r"https?://(?P<host>[a-z0-9-]+(\.[a-z0-9-]+)*)(:(?P<port>[0-9]{1,5}))?(?=[/?])", re.I | re.A
)
_PLACEHOLDERS = ("{z}", "{x}", "{y}", "{-y}", "{r}")


class Tiles(NamedTuple):
    url: str
    origin: str
    credit: str


def parse(url: str | None, credit: str | None) -> Tiles | None:
    """No message repeats the URL, as it may hold a key."""
    if url is None:
        if credit is not None:
            raise InputError("--tiles-credit is the credit of a street map. Pass --tiles too.")
        return None
    if "{s}" in url:
        raise InputError("--tiles must name one host. Put one of the provider's subdomains in place of {s}.")
    origin = _ORIGIN.match(url)
    if origin is None or int(origin["port"] or 0) > 65_535:
        raise InputError(
            "--tiles must start with http:// or https:// and a host's name or IPv4 address, with no user or "
            f"password. An example is {_EXAMPLE}"
        )
    found = re.findall(r"\{[^{}]*\}", url)
    if unknown := [each for each in found if each not in _PLACEHOLDERS]:
        raise InputError(f"--tiles has {unknown[0]}, which the page cannot fill in. Put its value there.")
    if missing := [each for each in ("{z}", "{x}", "{y}") if each not in url.replace("{-y}", "{y}")]:
        raise InputError(f"--tiles lacks {missing[0]}. An example is {_EXAMPLE}")
    return Tiles(url, origin[0].lower(), _credit(origin["host"].lower(), credit))


def _credit(host: str, given: str | None) -> str:
    """OpenStreetMap's own tiles always name it. The page turns that name into the link that it asks for."""
    if f".{host}".endswith(".openstreetmap.org") and "OpenStreetMap" not in (given or ""):
        return " · ".join(filter(None, [given, "© OpenStreetMap contributors"]))
    return given or f"Map from {host}"
