"""Holds up a daemon's main thread, so that requests gather."""
import contextlib
import os
import signal


@contextlib.contextmanager
def main_thread_held(daemon):
    """Has the daemon reload its configuration from a pipe, which is written to only at the end."""
    text = daemon.config.read_text()
    daemon.config.unlink()
    os.mkfifo(daemon.config)
    daemon.signal(signal.SIGHUP)
    with open(daemon.config, "w") as pipe:
        try:
            yield
        finally:
            pipe.write(text)
