"""The command line: one command a file, gathered in ``app.py``."""

import gc
import io
import os
import sys
import threading
from contextlib import suppress
from typing import NoReturn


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
    if any(thread.name == "minmaxroute" for thread in threading.enumerate()):
        # A solver that has not yet stopped would delay an orderly exit, or crash it.
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(status)
    gc.freeze()
    sys.exit(status)
