"""Every planner but the mast's, each as its command runs it. With no inputs, most run a built-in scenario that `seed` varies.

`out`, `progress` and the keywords of `settings` are as for `plan`. A keyword that overrides a setting is checked as
the config's own values are, by `json_value`.
"""

from __future__ import annotations

from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import (
    File,
    Rows,
    columns,
    coordinates,
    each_file_or,
    each_optional,
    excludes,
    existing,
    file_or,
    needs,
    numbers,
    optional,
    pixels,
    point,
    scalar,
    shaped,
    string,
)
from ._evaluators import POSITION_COLUMNS, domain
from ._heights import Dem
from ._map import Map, MapArgument, frames
from ._results import Cover, Detections, Exploration, Inspection, Profile, Scouting, Survey
from ._settings import CameraOptions, JobContext, Options, Progress, json_value

if TYPE_CHECKING:
    from typing_extensions import Unpack


def survey(
    cube: ArrayLike | File | None = None,
    *,
    resolution: float | None = None,
    origin: ArrayLike | None = None,
    wavelengths: ArrayLike | File | None = None,
    channel_axis: Literal[0, 1, 2] | None = None,
    orbital: ArrayLike | File | None = None,
    orbital_resolution: float | None = None,
    basalt: File | None = None,
    clay: File | None = None,
    start: ArrayLike | None = None,
    goal: ArrayLike | None = None,
    half_width: float | None = None,
    budget: float | None = None,
    strategy: Literal["adaptive", "coverage", "transect"] | None = None,
    reward: Literal["variance", "entropy"] | None = None,
    search: Literal["refined", "greedy"] | None = None,
    kernel: Literal["layered", "paper"] | None = None,
    compare: bool = False,
    out: File | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Survey:
    """Maps a corridor with a simulated rover's spectrometer, as `viewcast survey` does.

    Args:
        cube: (rows, columns, channels) of spectra, laid out as a map, with its `resolution` and `origin`.
        wavelengths: Of its channels. Without them, the five bands are equal runs of channels.
        channel_axis: The cube's axis that holds them, where its values leave that in doubt.
        orbital: (rows, columns) of the same ground, at any pixel size.
        orbital_resolution, basalt, clay: For the built-in site: its image's pixel size, and files of its two spectra.
        start, goal, half_width: The corridor, by default all of the ground from west to east.
        budget: The seconds in which to reach the goal.
        strategy, reward, search, kernel: How the path is chosen. The first of each is the default.
        compare: Adds to each plan the rewards of the straight drive and of other searches.
    """
    of_cube = {"resolution": resolution, "origin": origin, "wavelengths": wavelengths, "orbital": orbital}
    for name, value in {**of_cube, "channel_axis": channel_axis}.items():
        needs(name, value, cube=cube)
    needs("cube", cube, resolution=resolution)
    excludes("cube", cube, orbital_resolution=orbital_resolution, basalt=basalt, clay=clay)

    arguments = {
        "cube": file_or(numbers, "cube", cube, np.float32),
        "wavelengths": file_or(shaped, "wavelengths", wavelengths, "channels"),
        "orbital": file_or(numbers, "orbital", orbital),
        **each_optional(scalar, resolution=resolution, half_width=half_width),
        **each_optional(point, origin=origin, start=start, goal=goal),
        **each_optional(existing, basalt=basalt, clay=clay),
        "compare": bool(compare),
        **each_optional(json_value, budget=budget, orbital_resolution=orbital_resolution, channel_axis=channel_axis),
        **each_optional(json_value, strategy=strategy, reward=reward, search=search, kernel=kernel),
    }
    return Survey._of(_native.survey(arguments, JobContext(options, out, progress)))


def explore(
    prior: ArrayLike | File | None = None,
    *,
    camera_policy: Literal["ergodic", "fixed", "random"] | None = None,
    budget: float | None = None,
    baselines: bool = True,
    model: File | None = None,
    out: File | None = None,
    progress: Progress | None = None,
    **options: Unpack[CameraOptions],
) -> Exploration:
    """Searches simulated hills for rocks with a body and a camera, as `viewcast explore` does.

    Args:
        prior: (rows, columns) with north up: where rocks are thought likelier.
        camera_policy: Where the camera looks at each stop.
        budget: The simulated seconds.
        baselines: Whether the fixed and the random camera are run beside the ergodic one.
        model: A classifier that `viewcast rocks train-classifier` wrote.
    """
    arguments = {
        "prior": file_or(numbers, "prior", prior),
        "model": optional(existing, "model", model),
        "baselines": bool(baselines),
        **each_optional(json_value, camera_policy=camera_policy, budget=budget),
    }
    return Exploration._of(_native.explore(arguments, JobContext(options, out, progress, has_camera=True)))


def cover(
    density: ArrayLike | File,
    extent: ArrayLike,
    *,
    origin: ArrayLike | None = None,
    modes: ArrayLike = 16,
    start: ArrayLike | None = None,
    heading: float | None = None,
    motion: Literal["unicycle", "integrator"] | None = None,
    steps: SupportsIndex | None = None,
    step: float | None = None,
    out: File | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Cover:
    """Plans a trajectory that spends its time in proportion to a density, as `viewcast cover` does.

    Args:
        density, extent, origin, modes: As for `ErgodicScorer`.
        start: Where it begins, by default at the centre.
        heading: A unicycle's first heading, by default any.
        motion: By default a unicycle in two dimensions, and otherwise an integrator.
        steps, step: How many steps it takes, and the longest in metres.
    """
    arguments = {
        "density": domain(density, extent, origin, modes),
        "start": [] if start is None else coordinates("start", start),
        "heading": optional(scalar, "heading", heading),
        "motion": optional(string, "motion", motion),
        **each_optional(json_value, steps=steps, step=step),
    }
    return Cover._of(_native.cover(arguments, JobContext(options, out, progress)))


def scout(
    map: Map | ArrayLike | File | None = None,
    *,
    dem: Dem | None = None,
    mean: ArrayLike | File | None = None,
    variance: ArrayLike | File | None = None,
    resolution: float | None = None,
    origin: ArrayLike | None = None,
    body: str | float | None = None,
    start: ArrayLike | None = None,
    goal: ArrayLike | None = None,
    hazards: ArrayLike | File | None = None,
    take_off: ArrayLike | None = None,
    landing: ArrayLike | None = None,
    images: SupportsIndex | None = None,
    copter_policy: Literal["planned", "sampled", "random"] | None = None,
    copter_camera: Literal["high", "low"] | None = None,
    quantile: float | None = None,
    random_draws: SupportsIndex | None = None,
    flown: Rows | File | None = None,
    measured: ArrayLike | File | None = None,
    out: File | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Scouting:
    """Plans a rover's route, and where a copter takes images ahead of it, as `viewcast scout` does.

    Args:
        map: An orbital image: a `Map`, an array with its `resolution` and `origin`, or a file.
        dem: The ground's heights, as `Map` takes them. The rover keeps off holes and steep slopes.
        mean, variance: In place of an image, (rows, columns) of each cell's odometry error in square metres a metre.
        body: For a map's file, as `read_path` takes it.
        start, goal: The rover's. Your own ground needs both.
        hazards: An array of the map's size. The rover keeps off what is not 0.
        take_off, landing: The copter's x, y and perhaps z, by default beside the rover's start and goal.
        images: The maximum number of images: by default 3, or 0 after a flight.
        copter_policy, copter_camera: Where they are taken, and by what.
        quantile: The quantile of the final covariance's trace that is the cost.
        random_draws: Also draws this many random flights, for their mean gain.
        flown, measured: After a flight, its images' positions as (n, 3), and the error that they show, with NaN elsewhere.
    """
    excludes("map", map, mean=mean, variance=variance)
    needs("map", map, start=start, goal=goal)
    needs("mean", mean, variance=variance, resolution=resolution, start=start, goal=goal)
    needs("dem", dem, map=map)
    needs("variance", variance, mean=mean)
    needs("flown", flown, measured=measured)
    needs("measured", measured, flown=flown)

    arguments: dict[str, Any] = {
        "map": None,
        "dem": None,
        "frames": frames(body),
        "resolution": optional(scalar, "resolution", resolution),
        "flown": file_or(columns, "flown", flown, POSITION_COLUMNS),
        **each_file_or(numbers, mean=mean, variance=variance, hazards=hazards, measured=measured),
        **each_optional(point, origin=origin, start=start, goal=goal),
        **each_optional(position, take_off=take_off, landing=landing),
        **each_optional(json_value, images=images, quantile=quantile, random_draws=random_draws),
        **each_optional(json_value, copter_policy=copter_policy, copter_camera=copter_camera),
    }
    with ExitStack() as stack:
        if map is not None:
            arguments.update(stack.enter_context(MapArgument.of(map, resolution, origin, dem).inputs()))
        elif mean is None:
            excludes("the built-in site", True, resolution=resolution, origin=origin)
        return Scouting._of(_native.scout(arguments, JobContext(options, out, progress)))


def position(name: str, value: object) -> tuple[list[float], float | None]:
    """Splits x, y and perhaps z into a point on the ground and a height."""
    values = point(name, value, 3 if numbers(name, value).size > 2 else 2)
    return values[:2], values[2] if len(values) == 3 else None


def inspect(
    cloud: Rows | File | None = None,
    *,
    world: Literal["boxes", "shipwreck"] | None = None,
    start: ArrayLike | None = None,
    goal: ArrayLike | None = None,
    mode: Literal["nav", "mono", "dual"] | None = None,
    budget: float | None = None,
    heights: ArrayLike | None = None,
    current: float | None = None,
    known: bool = False,
    objectives: Rows | File | None = None,
    out: File | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Inspection:
    """Swims a simulated robot to a goal, and keeps a structure in view on the way, as `viewcast inspect` does.

    A dive that stops short or breaks its clearance raises an error, whose `result` holds all that it did.

    Args:
        cloud: Your own structure as (n, 3), or the file of a cloud or a mesh. It needs `start` and `goal`.
        world: A built-in one, by default the shipwreck.
        mode: "nav" has no objectives, "mono" plans from the first sensor alone, and "dual" from them all.
        budget: The simulated seconds after which it gives up.
        heights: The minimum and maximum z of the path. Without them it keeps above the cloud's lowest surface.
        current: The speed of a level current, whose direction the seed gives.
        known: Tells the planner the whole cloud before the start.
        objectives: (m, 3) points to look at, in place of those that it finds.
    """
    excludes("cloud", cloud, world=world)
    needs("cloud", cloud, start=start, goal=goal)

    arguments = {
        "world": optional(string, "world", world),
        "known": bool(known),
        **each_file_or(columns, POSITION_COLUMNS, cloud=cloud, objectives=objectives),
        **each_optional(point, 3, start=start, goal=goal),
        **each_optional(json_value, mode=mode, budget=budget, heights=heights, current=current),
    }
    return Inspection._of(_native.inspect(arguments, JobContext(options, out, progress)))


def profile_rocks(
    *,
    length: float | None = None,
    budget: float | None = None,
    strategy: Literal["targeted", "periodic"] | None = None,
    method: Literal["network", "cascades"] | None = None,
    model: File | None = None,
    threshold: float | None = None,
    basalt: File | None = None,
    clay: File | None = None,
    out: File | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Profile:
    """Finds rocks along a simulated transect and takes a spectrum of each, as `viewcast rocks profile` does.

    Args:
        length, budget: The metres to the goal, and the seconds in which to reach it.
        strategy: "periodic" runs the baseline alone.
        method, model, threshold: As for `detect_rocks`.
        basalt, clay: Files of the garden's two spectra.
    """
    excludes("method", method, model=model)
    arguments = {
        **each_optional(existing, model=model, basalt=basalt, clay=clay),
        **each_optional(
            json_value, length=length, budget=budget, strategy=strategy, method=method, threshold=threshold
        ),
    }
    return Profile._of(_native.profile_rocks(arguments, JobContext(options, out, progress)))


def detect_rocks(
    image: ArrayLike | File,
    *,
    method: Literal["network", "cascades"] | None = None,
    model: File | None = None,
    threshold: float | None = None,
    out: File | None = None,
    **options: Unpack[Options],
) -> Detections:
    """Finds the rocks in a photo, as `viewcast rocks detect` does.

    Args:
        image: (rows, columns, 3) in red, green and blue, or (rows, columns).
        method: Which built-in detector to use.
        model: A detector that `viewcast rocks train` wrote, in its place.
        threshold: The minimum score of a detection, from 0 to 1. A lower one finds more rocks, and more false ones.
    """
    excludes("method", method, model=model)
    arguments = {
        "image": file_or(pixels, "image", () if image is None else image),
        "model": optional(existing, "model", model),
        "threshold": optional(scalar, "threshold", threshold),
        **each_optional(json_value, method=method),
    }
    return Detections._of(_native.detect_rocks(arguments, JobContext(options, out, None)))
