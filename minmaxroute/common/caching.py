"""Keeps what is worked out from an object for as long as that object lives."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

Subject = TypeVar("Subject")
Value = TypeVar("Value")


def once_each(function: Callable[[Subject], Value]) -> Callable[[Subject], Value]:
    """Call a function once for each argument, also if several threads ask at the same time."""
    known: WeakKeyDictionary[Subject, Value] = WeakKeyDictionary()
    lock = threading.Lock()

    @wraps(function)
    def remembering(subject: Subject) -> Value:
        with lock:
            if subject not in known:
                known[subject] = function(subject)
            return known[subject]

    return remembering
