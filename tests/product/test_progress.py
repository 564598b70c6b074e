import io
import time

import pytest

from fitkit import _parallel


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("stream", "shown"), [(Terminal, True), (io.StringIO, False)])
def test_slow_work_shows_itself_on_a_terminal_only(stream, shown, monkeypatch):
    monkeypatch.setattr("sys.stderr", screen := stream())
    monkeypatch.setattr(_parallel, "_QUIET_SECONDS", 0)
    assert _parallel.run_chunks(abs, [(-1,), (-2,)], 1, "Fitting") == [1, 2]
    with _parallel.with_clock("Profiling"):
        deadline = time.monotonic() + 10 * shown
        while "Profiling" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
    assert ("Fitting" in screen.getvalue(), "Profiling" in screen.getvalue()) == (shown, shown)
