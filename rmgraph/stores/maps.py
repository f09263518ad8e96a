"""A pool's metric, made from what its store holds. On roads, that is an edition of its map."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing, suppress
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from rmgraph import metrics
from rmgraph.background import in_background
from rmgraph.errors import NotFoundError, RmgraphError, StoreError
from rmgraph.metrics import Metric
from rmgraph.metrics.sources import Roads, Speeds
from rmgraph.model import editions
from rmgraph.model.editions import Contents
from rmgraph.model.header import Header
from rmgraph.stores.base import Interrupted, Store

if TYPE_CHECKING:
    from rmgraph.metrics.editions import Edition

T = TypeVar("T")

_KEPT = 2  # editions, so that lifting a block finds the one from before it
_SECONDS_AHEAD = 60.0  # of an `until`, from which the edition that follows it is built


class Replaced(Interrupted):
    """The map or the speeds have been put out of use while they were being read."""

    def __init__(self, now: Header) -> None:
        super().__init__(f"The map of pool {now.name!r} changed while it was being read.")
        self.now = now


class Built(NamedTuple):
    edition: "Edition"
    speeds: Speeds | None


class Maps:
    """It keeps what it has built of one pool."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._uid = ""
        self._fixed: Metric | None = None  # that of a pool which is not on roads
        self._built: dict[Contents, Built] = {}  # the one that was last wanted is last
        self._coming: tuple[Contents, Future[Built]] | None = None

    def metric(self, header: Header) -> Metric:
        """If this version's map is gone by now, that of the pool's newest version."""
        self._keep_only(header)
        while header.metric == "network":
            try:
                return self.built(header, editions.contents(header.streets)).edition
            except Replaced as replaced:
                header = replaced.now
        if self._fixed is None and header.has_formula:
            self._fixed = metrics.formula(header.metric, header.dimensions)
        self._fixed = self._fixed or metrics.from_source(self._store.source(header, 0), header.triangle)
        return self._fixed

    def is_at_hand(self, header: Header) -> bool:
        """Whether `metric` would answer at once."""
        self._keep_only(header)
        return (
            header.has_formula or self._fixed is not None or editions.contents(header.streets) in self._built
        )

    def built(self, header: Header, contents: Contents) -> Built:
        self._keep_only(header)
        found = self._built.get(contents)
        if found is None and self._coming is not None and self._coming[0] == contents:
            (_, coming), self._coming = self._coming, None
            with suppress(RmgraphError):  # the next try says what is wrong
                found = coming.result()
        found = found or _build(self._store, header, contents, dict(self._built))
        self.adopt(header, contents, found)
        return found

    def adopt(self, header: Header, contents: Contents, built: Built) -> None:
        """The edition in use is kept in any case."""
        self._built.pop(contents, None)
        self._built[contents] = built
        if len(self._built) > _KEPT:
            in_use = editions.contents(header.streets)
            del self._built[next(each for each in self._built if each != in_use)]

    def end_trials(self) -> None:
        self._built = {each: built for each, built in self._built.items() if editions.TRIAL not in each[:2]}

    def look_ahead(self, header: Header, now: float) -> None:
        """Start to build, on another thread, the edition that is about to be put in use."""
        streets = header.streets
        if streets.announced is not None:
            streets = editions.as_announced(streets)
        elif streets.ends is not None and streets.ends <= now + _SECONDS_AHEAD:
            streets = editions.at_time(streets, streets.ends)
        else:
            return
        self._keep_only(header)
        contents = editions.contents(streets)
        if contents in self._built or (self._coming is not None and self._coming[0] == contents):
            return
        store, known = self._store.another(), dict(self._built)

        def build() -> Built:
            with closing(store):
                built = _build(store, header, contents, known)
            built.edition.prepare()
            return built

        self._coming = contents, in_background(build)

    def _keep_only(self, header: Header) -> None:
        if header.uid != self._uid:
            self._uid, self._fixed, self._built, self._coming = header.uid, None, {}, None


def _build(store: Store, header: Header, contents: Contents, known: dict[Contents, Built]) -> Built:
    """It reads only what the `known` editions were not made of."""
    from rmgraph.metrics.editions import Original

    original = next(
        (built.edition.original for each, built in known.items() if each.map == contents.map), None
    )
    speeds = next((built.speeds for each, built in known.items() if each.speeds == contents.speeds), None)
    if original is None:
        roads = _read(store, header, store.source, contents.map)
        assert isinstance(roads, Roads)
        original = Original(roads)
    if speeds is None and contents.speeds is not None:
        speeds = _read(store, header, store.speeds, contents.speeds)
    return Built(original.edition(speeds, contents.closures), speeds)


def _read(store: Store, header: Header, read: Callable[[Header, int], T], number: int) -> T:
    """What is no longer in use is deleted piece by piece. So a read counts only if it is still in use."""

    def require_in_use() -> None:
        now = store.header(header.name)
        if now is None or now.uid != header.uid:
            raise NotFoundError(f"Pool {header.name!r} was dropped while its map was being read.")
        if not now.streets.holds(number):
            raise Replaced(now)

    try:
        found = read(header, number)
    except StoreError:
        require_in_use()
        raise
    require_in_use()
    return found
