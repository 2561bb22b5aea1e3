"""Holds Ctrl-C back for a moment wherever it would be lost or do harm."""

import _thread
import signal
import threading
import traceback
from types import FrameType

# An exception is swallowed in the compiler's callbacks, which then crashes, and leaves an import half done.
_DELICATE_CODE = ("llvmlite", "<frozen importlib")
_RETRY_SECONDS = 0.02


def guard_delicate_code() -> None:
    """Leaves Ctrl-C alone if it is ignored, as in a background job."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt_when_safe)


def _interrupt_when_safe(_signal: int, frame: FrameType | None) -> None:
    files = [caller.f_code.co_filename for caller, _ in traceback.walk_stack(frame)]
    if not any(mark in file for file in files for mark in _DELICATE_CODE):
        raise KeyboardInterrupt
    retry = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main)
    retry.daemon = True
    retry.start()
