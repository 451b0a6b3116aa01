"""Holding signals back until work can stop safely."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def noting(*numbers: signal.Signals) -> Iterator[list[int]]:
    """Yield a list that collects these signals in place of their usual effect.

    Ignored signals stay ignored. Outside the main thread, which alone gets signals, it stays empty.
    """
    received: list[int] = []
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in numbers:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                previous[number] = signal.signal(number, lambda got, _: received.append(got))
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
