"""The exceptions and warnings that the compiled module raises."""

from __future__ import annotations

import os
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
    """With no login session, Mesa's device-selection layer prints a spurious error. It stays on if it is in use."""
    if not {"XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"} & os.environ.keys():
        os.environ.setdefault("NODEVICE_SELECT", "1")


def warn(text: str) -> None:
    """Attributes the warning to the first calling line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level = level + 1
    warnings.warn(text, ViewcastWarning, stacklevel=level)
