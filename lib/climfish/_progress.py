"""A progress line for long sweeps, shown only when somebody is watching."""

import os
import sys
import time
from collections.abc import Iterator

PATIENCE = 2.0  # seconds before the line appears


def _watched() -> bool:
    if os.environ.get("CLIMFISH_STATIC"):
        return False
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def in_blocks(count: int, size: int, what: str) -> Iterator[range]:
    """Yield `range(count)` in blocks, reporting progress between them."""
    started, line = time.monotonic(), ""
    try:
        for first in range(0, count, size):
            if first and time.monotonic() - started >= PATIENCE and _watched():
                line = f"Computing {what}: {first:,} of {count:,}"
                print(f"\r{line}", end="", file=sys.stderr, flush=True)
            yield range(first, min(first + size, count))
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
