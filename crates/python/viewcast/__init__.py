"""Viewcast tells a robot where to look.

    >>> import viewcast
    >>> ground, path = viewcast.yard()
    >>> plan = viewcast.plan(ground, path, metric="jv")
    >>> plan.steps["pan_deg"].shape == plan.steps["t_s"].shape
    True

Each planner is one of the program's commands. Its keywords are that command's flags, and its result has the command's
JSON fields as attributes. An input may be an array of any layout, or the name of a file. Units are metres, seconds and
degrees. The world has x east, y north and z up; heading and pan turn counter-clockwise, and tilt is positive down.

Long calls release the GIL and answer Ctrl-C. A wrong input raises `ValueError` or `TypeError`, a missing file
`FileNotFoundError`, and limits that no plan can keep `InfeasibleError`.
"""

from . import _messages
from ._costs import Frame
from ._drift import Drift
from ._drive import Drive, Look, Move, Stop
from ._evaluators import ErgodicScorer, GaussianProcess, VisibilityScorer
from ._files import read_cloud, read_map, read_path, read_views, yard
from ._heights import Heights
from ._map import Map
from ._mast import plan
from ._messages import InfeasibleError, ViewcastWarning
from ._native import VERSION as __version__
from ._odometry import Motion, Shot, VisualOdometry
from ._planners import cover, detect_rocks, explore, inspect, profile_rocks, scout, survey
from ._result import Result
from ._results import Cover, Detections, Exploration, Inspection, Mounts, Plan, Profile, Route, Scouting, Survey
from ._routes import mount, route
from ._settings import settings
from ._simulator import Simulator
from ._sweep import Trial, sweep
from ._views import Renderings, ViewScorer

__all__ = [
    "Cover",
    "Detections",
    "Drift",
    "Drive",
    "ErgodicScorer",
    "Exploration",
    "Frame",
    "GaussianProcess",
    "Heights",
    "InfeasibleError",
    "Inspection",
    "Look",
    "Map",
    "Motion",
    "Mounts",
    "Move",
    "Plan",
    "Profile",
    "Renderings",
    "Result",
    "Route",
    "Scouting",
    "Shot",
    "Simulator",
    "Stop",
    "Survey",
    "Trial",
    "ViewScorer",
    "ViewcastWarning",
    "VisibilityScorer",
    "VisualOdometry",
    "__version__",
    "cover",
    "detect_rocks",
    "explore",
    "inspect",
    "mount",
    "plan",
    "profile_rocks",
    "read_cloud",
    "read_map",
    "read_path",
    "read_views",
    "route",
    "scout",
    "settings",
    "survey",
    "sweep",
    "yard",
]

_messages.silence_display_search()

# Pickles and tracebacks then name what is public, and not the module that happens to hold it.
for _name in set(__all__) - {"__version__"}:
    globals()[_name].__module__ = __name__
