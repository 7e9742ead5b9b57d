"""A TCP relay with the rate and the delay of a long link, in a process of its own."""
import asyncio
import multiprocessing
import time

from harness.ports import free_address

PIECE = 16384


class SlowLink:
    """Carries `megabits` a second each way, and takes `round_trip` seconds there and back.

    With `reset_every`, it drops all connections at that interval.
    """

    def __init__(self, directory, target, megabits, round_trip, reset_every=None):
        self.target = target
        self.address = free_address()
        self._rate = megabits * 1e6 / 8
        self._delay = round_trip / 2
        self._reset_every = reset_every
        self._writers = set()
        self._process = None

    def start(self):
        self._process = multiprocessing.get_context("fork").Process(
            target=lambda: asyncio.run(self._serve()), daemon=True)
        self._process.start()
        return self

    def stop(self):
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None

    async def _serve(self):
        async with await asyncio.start_server(self._relay, *self.address):
            while True:
                await asyncio.sleep(self._reset_every or 3600)
                for writer in list(self._writers) if self._reset_every else []:
                    writer.transport.abort()

    async def _carry(self, reader, writer):
        loop = asyncio.get_running_loop()
        free_at = 0  # When all that has been read will have gone onto the wire.
        while data := await reader.read(PIECE):
            free_at = max(free_at, time.monotonic()) + len(data) / self._rate
            loop.call_at(free_at + self._delay,
                         lambda data=data: writer.is_closing() or writer.write(data))
            await asyncio.sleep(free_at - time.monotonic() - 0.01)
        raise ConnectionError

    async def _relay(self, client_reader, client_writer):
        writers = {client_writer}
        try:
            reader, writer = await asyncio.open_connection(*self.target)
            writers.add(writer)
            self._writers |= writers
            await asyncio.gather(self._carry(client_reader, writer),
                                 self._carry(reader, client_writer))
        except OSError:
            pass
        finally:
            self._writers -= writers
            for writer in writers:
                writer.transport.abort()
