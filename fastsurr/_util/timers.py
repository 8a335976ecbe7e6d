"""A limit on processor time, for work that cannot be bounded beforehand."""

import contextlib
import signal
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def processor_time(seconds: float) -> Iterator[None]:
    """Raise `TimeoutError` in the block, even within a regular expression, after so long.

    It takes a signal, so there is no limit on Windows or outside the main thread.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or not hasattr(signal, "setitimer"):
        yield
        return

    def expire(*_: object) -> None:
        raise TimeoutError(f"it took over {seconds:.0f} s")

    handler = signal.signal(signal.SIGVTALRM, expire)
    timer = signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, *timer)
        signal.signal(signal.SIGVTALRM, signal.SIG_DFL if handler is None else handler)
