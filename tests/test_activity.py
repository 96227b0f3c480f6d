"""Naming the current work."""

import threading

import pytest

from truncmil_cli import activity


def test_the_innermost_work_is_current_until_it_ends_even_by_an_error():
    @activity.doing("inner")
    def fail():
        raise KeyError(activity.current())

    with activity.doing("outer"):
        with pytest.raises(KeyError, match="inner"):
            fail()
        assert activity.current() == "outer"
    assert activity.current() == ""


def test_work_on_another_thread_may_outlast_that_which_began_before_it():
    begun, may_end = threading.Event(), threading.Event()

    @activity.doing("compiling")
    def work():
        begun.set()
        may_end.wait()

    thread = threading.Thread(target=work)
    with activity.doing("waiting"):
        thread.start()
        begun.wait()
    seen = activity.current()
    may_end.set()
    thread.join()
    assert (seen, activity.current()) == ("compiling", "")
