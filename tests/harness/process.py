"""Programs that a test starts, and that end with it."""
import ctypes
import os
import signal
import subprocess

from .waiting import PATIENCE

_PR_SET_PDEATHSIG = 1
_libc = ctypes.CDLL(None)


def run(*command, status=0, timeout=5 * PATIENCE, **options):
    """Runs a program to its end, and checks its exit status unless `status` is None."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          errors="replace", timeout=timeout, **options)
    assert status in (None, done.returncode), (
        f"{done.args} exited with {done.returncode}:\n{done.stdout[-2000:]}{done.stderr[-4000:]}")
    return done


class Process:
    """A foreground daemon with a directory of its own, which holds its log."""

    def __init__(self, directory):
        directory.mkdir(parents=True, exist_ok=True)
        self.directory = directory
        self.environment = {}
        self.wrapper = []  # Goes before the command, as taskset or prlimit would.
        self.extra_options = []  # Go after it.
        self.child = None

    def command(self):
        raise NotImplementedError

    def spawn(self):
        assert self.child is None
        with open(self.directory / "log", "ab") as log:
            self.child = subprocess.Popen(
                [str(word) for word in self.wrapper + self.command() + self.extra_options],
                cwd=self.directory, stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                env=os.environ | self.environment,
                preexec_fn=lambda: _libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL))

    def check_alive(self):
        assert self.child.poll() is None, f"{self.child.args[0]} ended:\n{self.log[-4000:]}"

    @property
    def log(self):
        path = self.directory / "log"
        return path.read_text(errors="replace") if path.exists() else ""

    def signal(self, number):
        self.child.send_signal(number)

    def stop(self):
        """Asks it to end, and returns its exit status, or None if it was not running."""
        if self.child is None:
            return None
        self.signal(signal.SIGCONT)
        self.signal(signal.SIGTERM)
        try:
            return self.child.wait(PATIENCE)
        finally:
            self.kill()

    def kill(self):
        self.child.kill()
        self.child.wait()
        self.child = None
