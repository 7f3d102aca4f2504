"""The command line: one command a file, gathered in ``app.py``."""

import gc
import io
import os
import sys
import threading
from contextlib import suppress
from typing import NoReturn

# Seconds for a thread that has done its work to end.
_LAST_MOMENT = 0.02


def main() -> NoReturn:
    """Run the command in ``sys.argv``, and exit with its status."""
    # Start-up makes many objects and no garbage; collecting as usual would double a short run.
    gc.set_threshold(200_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        # Imported here, so that an early Ctrl-C ends without a traceback.
        from minmaxroute.cli.app import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    if _is_work_left_behind():
        # A solver or compiler that has not yet stopped would delay an orderly exit, or crash it.
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(status)
    gc.freeze()
    sys.exit(status)


def _is_work_left_behind() -> bool:
    threads = [each for each in threading.enumerate() if each.name.startswith("minmaxroute-")]
    for thread in threads:
        thread.join(_LAST_MOMENT)
    return any(thread.is_alive() for thread in threads)
