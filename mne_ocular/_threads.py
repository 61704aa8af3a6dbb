"""Keep the linear algebra library to one thread while working in blocks.

The products there are too small to share out. Waking a thread pool for each costs more
than it saves, and several times the whole run on a machine that is busy.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

# The limit holds for the whole process, so its first user sets it, the last lifts it.
_LOCK = threading.Lock()
_LIMIT = ExitStack()
_USERS: list[None] = []


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread, if threadpoolctl is installed."""
    with _LOCK:
        if not _USERS and (controller := _controller()):
            _LIMIT.enter_context(controller.limit(limits=1, user_api="blas"))
        _USERS.append(None)
    try:
        yield
    finally:
        with _LOCK:
            _USERS.pop()
            if not _USERS:
                _LIMIT.close()


@cache
def _controller() -> Any:
    try:
        import threadpoolctl
    except ImportError:
        return None
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found too)

    return threadpoolctl.ThreadpoolController()
