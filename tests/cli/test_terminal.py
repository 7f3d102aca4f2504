import subprocess
import sys
from dataclasses import replace

import pytest

import minmaxroute as mmr
from minmaxroute.cli import terminal

RESULT = mmr.Result("depot", mmr.Status.FEASIBLE, 10, 8, [], 1.5, notes=["[bold]first"])


@pytest.mark.parametrize("is_terminal", [False, True])
@pytest.mark.parametrize("quiet", [False, True])
def test_notes_come_once_and_as_text_and_progress_unless_quiet(
    capsys, monkeypatch, is_terminal, quiet
):
    monkeypatch.setattr(terminal, "_BUSY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    with terminal.Reporter(quiet) as reporter:
        reporter.progress(RESULT)
        reporter.progress(replace(RESULT, notes=[*RESULT.notes, "second"]))
    out, err = capsys.readouterr()
    assert not out
    assert (err.count("note: [bold]first"), err.count("note: second")) == (1, 1)
    assert ("best 10  lower bound 8  gap 20.00%" in err) != quiet
    assert ("\x1b" in err) == (is_terminal and not quiet)


def test_a_worker_that_never_stops_does_not_hold_up_the_exit():
    script = (
        "import threading; from minmaxroute.cli import main;"
        "threading.Thread(target=threading.Event().wait, name='minmaxroute-1').start(); main()"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, "--version"], timeout=60)
    assert printed.decode().split() == ["minmaxroute", mmr.__version__]
