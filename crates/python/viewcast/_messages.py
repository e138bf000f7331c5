"""The exceptions and warnings that the compiled module raises."""

from __future__ import annotations

import os
import re
import sys
import warnings
from types import FrameType
from typing import Any


class InfeasibleError(RuntimeError):
    """No plan keeps the limits. The message names the one that binds.

    If a simulated robot stopped on its way, `result` holds all that it did until then. Otherwise it is None.
    """

    result: Any = None


class ViewcastWarning(UserWarning):
    """What the program would say on standard error: how an input was understood, or a risk in a plan."""


def silence_display_search() -> None:
    """With no login session, Mesa's device-selection layer prints an error that is none. It stays on if it is in use."""
    if not {"XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"} & os.environ.keys():
        os.environ.setdefault("NODEVICE_SELECT", "1")


def in_keywords(text: str) -> str:
    """The program names its flags, which are keywords here."""

    def keyword(flag: re.Match[str]) -> str:
        name, value = flag[1].replace("-", "_"), flag[2]
        return name if value is None else f"{name}={value if value[0].isdigit() else repr(value)}"

    return re.sub(
        r"(?<![^\s(`])--([a-z]+(?:-[a-z]+)*)(?![\w/]|\.\w)(?: (z|-?y|cpu|gpu|\d+)\b(?![,.]\d))?", keyword, text
    )


def exception(status: int, message: str) -> Exception:
    """For the status that the program would exit with."""
    message = re.sub(r"expected [ui](size|\d+)\b", "expected a whole number within range", message)
    return {2: ValueError, 3: InfeasibleError}.get(status, RuntimeError)(in_keywords(message))


def warn(text: str) -> None:
    """Blames the first line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(in_keywords(text), ViewcastWarning, stacklevel=level)
