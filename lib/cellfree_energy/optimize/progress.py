"""Tell a terminal how a long solve is going."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .alternation import Alternation

PATIENCE_S = 2.0


@contextmanager
def on_terminal(work: Alternation) -> Iterator[None]:
    """Once the block has taken a while, keep one line up to date on stderr, and then erase it."""
    if not (sys.stderr and sys.stderr.isatty()) or os.getenv("CELLFREE_PROGRESS") == "off":
        yield
        return
    start, done = time.monotonic(), threading.Event()

    def show() -> None:
        line = ""
        while not done.wait(0.5 if line else PATIENCE_S):
            line = f"Solving for {time.monotonic() - start:.0f} s"
            if work.history:
                line += f", step {len(work.history)}, battery power {work.history[-1]:.3g} W"
            print(f"\r{line:70}", end="", file=sys.stderr, flush=True)
        if line:
            print(f"\r{'':70}\r", end="", file=sys.stderr, flush=True)

    ticker = threading.Thread(target=show, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()
