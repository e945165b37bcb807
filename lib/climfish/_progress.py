"""A progress line for long sweeps, shown only when somebody is watching."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PATIENCE = 2.0  # seconds before the line appears


def _watched() -> bool:
    if os.environ.get("CLIMFISH_STATIC"):
        return False
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def progress(what: str, count: int) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the number of cells done. The line is wiped at the end."""
    started, line = time.monotonic(), ""

    def report(done: int) -> None:
        nonlocal line
        elapsed = time.monotonic() - started
        if done < count and elapsed >= PATIENCE and _watched():
            line = f"Computing {what}: {done:,} of {count:,} cells done in {elapsed:.0f} s"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
