"""Copies Dagster's output to standard error, less its routine lines: `python -m lto_assets.quiet`.

Dagster prints every event of a run, whatever its own log level. Only the instance's settings could stop that,
and they would take those lines out of the UI too.
"""

import re
import signal
import sys

_COLOUR = re.compile(rb"\x1b\[[0-9;]*m")
_ROUTINE = re.compile(rb"[-0-9]+ [:0-9]+ [-+0-9]+ - \S+ - (DEBUG|INFO) - ")

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it ends when Dagster has, so that no last word is lost
    for line in sys.stdin.buffer:
        if not _ROUTINE.match(plain := _COLOUR.sub(b"", line)):
            sys.stderr.buffer.write(line if sys.stderr.isatty() else plain)
            sys.stderr.buffer.flush()
