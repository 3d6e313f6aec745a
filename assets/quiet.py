"""Copies the problems in Dagster's output to standard error: `python -m lto_assets.quiet`.

Dagster prints every event of a run, whatever its own log level. Only the instance's settings could stop that,
and they would take those lines out of the UI too. A line of no known form is always shown.
"""

import re
import signal
import sys
from collections.abc import Iterable, Iterator

_COLOUR = re.compile(rb"\x1b\[[0-9;]*m")
_ENTRY_START = re.compile(rb"[-0-9]+ [:0-9]+ [-+0-9]+ - \S+ - (?P<level>[A-Z]+) - ")
_ROUTINE_LEVELS = (b"DEBUG", b"INFO")
_SKIPPED_STEP = re.compile(rb" - Dependencies for step .* Not executing\.$")
# Raised for an error whose message says all that the operator needs. Any other error keeps its stack trace.
_EXPLAINED_ERROR = re.compile(rb"dagster[.\w]*\.Failure: ")


def problems(lines: Iterable[bytes]) -> Iterator[bytes]:
    """Warnings and errors, with a failed run's cause once, and without the steps that it had to skip."""
    step_error: set[bytes] = set()  # the lines under the latest step's failure, which its run's repeats
    is_step_failure = is_run_failure = is_explained = in_stack_trace = False
    for line in lines:
        text = _COLOUR.sub(b"", line).rstrip()
        if entry := _ENTRY_START.match(text):
            is_step_failure, is_run_failure = b" - STEP_FAILURE - " in text, b" - RUN_FAILURE - " in text
            is_explained = in_stack_trace = False
            if is_step_failure:
                step_error.clear()
            if entry["level"] not in _ROUTINE_LEVELS and not _SKIPPED_STEP.search(text):
                yield line
            continue

        if is_step_failure:
            step_error.add(text)
        is_explained |= bool(_EXPLAINED_ERROR.match(text))
        in_stack_trace = text == b"Stack Trace:" or (in_stack_trace and text.startswith(b" "))
        is_repeat = is_run_failure and text in step_error
        if text and not is_repeat and not (is_explained and in_stack_trace):
            yield _EXPLAINED_ERROR.sub(b"", line, count=1)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it ends when Dagster has, so that no last word is lost
    for problem in problems(sys.stdin.buffer):
        sys.stderr.buffer.write(problem if sys.stderr.isatty() else _COLOUR.sub(b"", problem))
        sys.stderr.buffer.flush()
