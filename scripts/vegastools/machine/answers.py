# SPDX-License-Identifier: GPL-2.0-only
"""Remembering what a guest said of its kernel's algorithms, since asking again takes a boot."""
import inspect
import json
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable

from . import cache
from .kernels import Kernel
from .roster import Call


def remembered(call: Call, kernel: Kernel) -> Call:
    """For functions of the kernel and their arguments alone. An error is not remembered."""
    def ask(function: Callable[..., Any], *arguments: object, **options: object) -> Any:
        code = Path(inspect.getfile(function)).read_bytes()
        key = cache.digest(kernel.identity(), code, function.__name__, arguments)
        note = cache.folder() / f"answer-{key}.json"
        # One that is missing, or was cut short, is asked for again.
        with suppress(FileNotFoundError, ValueError):
            return json.loads(note.read_text())
        note.write_text(json.dumps(answer := call(function, *arguments, **options)))
        return answer

    return ask
