"""What `lto-reports ui` shows of Dagster's output, on the output of real runs."""

import dagster as dg
import pytest

from lto_assets.quiet import problems

pytestmark = pytest.mark.quick


@pytest.fixture
def shown(capfdbinary):
    def run(error=None, then=b""):
        @dg.op
        def first(context):
            context.log.warning("a warning")
            if error:
                raise error

        @dg.op
        def second(value):
            pass

        @dg.job
        def job():
            second(first())

        job.execute_in_process(raise_on_error=False)
        output = capfdbinary.readouterr().err + then
        return [line.decode() for line in problems(output.splitlines(keepends=True))]

    return run


def test_a_run_that_succeeds_shows_only_its_warning(shown):
    (line,) = shown()
    assert "a warning" in line


def test_an_explained_failure_shows_its_whole_cause_once(shown):
    _, step, *cause, run = shown(dg.Failure("events.csv is damaged:\n  row 9"))
    assert "STEP_FAILURE" in step
    assert cause == ["events.csv is damaged:\n", "  row 9\n"]
    assert "RUN_FAILURE" in run


def test_an_unexpected_error_keeps_its_stack_trace(shown):
    text = "".join(shown(KeyError("a bug")))
    assert (text.count("KeyError: 'a bug'"), text.count(", in first\n")) == (1, 1)


def test_a_crash_after_a_failure_is_shown(shown):
    crash = b'Traceback (most recent call last):\n  File "daemon.py", line 1\nMemoryError\n'
    assert "".join(shown(dg.Failure("damaged"), then=crash)).endswith(crash.decode())
