"""Starting and stopping the service."""

import asyncio
import gc
import itertools
import logging
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from types import FrameType

import uvicorn

from rmgraph.errors import InputError, RmgraphError
from rmgraph.pool import Pool
from rmgraph.service import tiles
from rmgraph.service.access import capacity, connections
from rmgraph.service.access.calls import AccessControl
from rmgraph.service.access.origins import Origins, is_loopback
from rmgraph.service.access.tokens import Tokens
from rmgraph.service.app import application
from rmgraph.service.demo.city import City, run_city
from rmgraph.service.options import Options
from rmgraph.service.workers import retention
from rmgraph.service.workers.all_pools import PoolWorkers

_LAST_SECONDS = 30  # that a client which does not read its answer can hold up the end


def serve(connect: Callable[[str], Pool], options: Options) -> None:
    """Serve until SIGTERM or Ctrl-C, and then finish what was accepted."""
    tiles.parse(options.tiles, options.tiles_credit)  # to refuse them before anything is opened
    tokens = Tokens()
    is_local = is_loopback(options.host)
    if not tokens.are_required and not is_local:
        raise InputError(
            f"Anyone who can reach {options.host} could read and change every pool. Set RMGRAPH_TOKEN first."
        )
    room = capacity.claim()
    workers = PoolWorkers(connect, room.pools)
    origins = Origins(options.allowed_hosts, is_local)
    config = uvicorn.Config(
        AccessControl(application(workers, options, tokens.signer), origins, tokens, room),
        http=connections.limited_to(room.connections),
        lifespan="off",
        ws="none",
        log_level="warning",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=_LAST_SECONDS,
    )
    # A thread that waits for the store must not then wait 5 ms for its turn, nor garbage pile up.
    sys.setswitchinterval(0.001)
    gc.set_threshold(20_000)
    with (
        _bound(options.host, options.port) as listener,
        asyncio.Runner(loop_factory=_loop_factory()) as runner,
    ):
        runner.run(_run(_Server(config, workers), workers, listener, options))


def _loop_factory() -> Callable[[], asyncio.AbstractEventLoop] | None:
    with suppress(ImportError):
        import uvloop

        return uvloop.new_event_loop
    return None


def _bound(host: str, port: int) -> socket.socket:
    """A socket that does not listen yet, so a client is turned away until the engine is loaded."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
    except (OSError, UnicodeError) as error:
        listener.close()
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error}. Choose another --host or --port."
        ) from None
    return listener


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, workers: PoolWorkers) -> None:
        super().__init__(config)
        self._workers = workers

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """uvicorn's own would raise the signal again before the queued events are committed."""
        self.force_exit = self.should_exit
        self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._workers.end_feeds()
        await super().shutdown(sockets)


async def _run(server: _Server, workers: PoolWorkers, listener: socket.socket, options: Options) -> None:
    await workers.load_engines()
    await workers.look_at_pools()
    tasks = [asyncio.create_task(workers.keep_ticking())]
    if options.forget_after is not None:
        tasks.append(asyncio.create_task(retention.keep_forgetting(workers, options.forget_after)))
    shown = None
    if options.demo:
        taken = {status.pool for status in await workers.statuses()}
        names = ("live-demo" if number == 1 else f"live-demo-{number}" for number in itertools.count(1))
        shown = await workers.of(next(name for name in names if name not in taken), create=True)
        await shown.writer.call((city := City()).set_up)
        tasks.append(asyncio.create_task(run_city(shown, city)))
    gc.freeze()
    listener.listen(2_048)
    host, port = listener.getsockname()[:2]
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}/{f'?pool={shown.name}' if shown else ''}"
    logging.getLogger("rmgraph").warning(f"Serving at {address}")
    try:
        await server.serve([listener])
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        if shown is not None:
            with suppress(RmgraphError):
                await shown.writer.call(Pool.drop)
        await workers.close()
