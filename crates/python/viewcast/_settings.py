"""The keywords that every call shares, and the config that they make."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, TypeAlias, TypedDict

import numpy as np

from . import _native
from ._arrays import File, existing, is_file, needs, optional

if TYPE_CHECKING:
    from typing_extensions import Unpack

Progress: TypeAlias = Callable[[str, int, int], object]


class Options(TypedDict, total=False):
    seed: SupportsIndex | None
    backend: Literal["auto", "cpu", "gpu"] | None
    gpu: SupportsIndex | str | None
    threads: SupportsIndex | None
    config: File | Mapping[str, Any] | None


class CameraOptions(Options, total=False):
    camera: File | None
    camera_name: str | None


def settings(**options: Unpack[CameraOptions]) -> dict[str, Any]:
    """Every setting, as the config file's tables. Every planner and evaluator takes these keywords.

    Args:
        seed: Seeds the sampling, the noise and the built-in scenarios.
        backend: "auto" shares the work between the CPU and a hardware GPU by their measured speeds. "cpu" and "gpu"
            take only that, and repeat their results exactly.
        gpu: Which GPU, by its number from 0 or by part of its name.
        threads: Worker threads. No result depends on it.
        config: A TOML file, or a dict of its tables, such as `{"camera": {"height_m": 1.2}}`. Keywords override it.
        camera: A calibration's file, for a call that has a camera.
        camera_name: Which of that file's cameras.
    """
    return config_tables(resolve(options))


def config_tables(resolved: _native.Settings) -> dict[str, Any]:
    return dict(json_value("config", json.loads(resolved.json())))


def resolve(
    options: Mapping[str, Any], changes: Mapping[str, Any] | None = None, *, has_camera: bool = True
) -> _native.Settings:
    """Applies the config's file or dict, then the shared keywords, and then the call's own `changes` to its tables."""
    known = (CameraOptions if has_camera else Options).__annotations__
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}; settings with no keyword go in config")

    config = options.get("config")
    camera = options.get("camera")
    name = options.get("camera_name")
    if not (config is None or is_file(config) or isinstance(config, Mapping)):
        raise TypeError(f"config must be a dict or the name of a file, but is {type(config).__name__}")
    needs("camera_name", name, camera=camera)

    engine = {name: options.get(name) for name in ("backend", "gpu", "threads")}
    layers = [config if isinstance(config, Mapping) else {}, {"seed": options.get("seed"), "engine": engine}, changes]
    return _native.Settings.load(
        existing("config", config) if is_file(config) else None,
        [json.dumps(json_value("config", layer or {})) for layer in layers],
        optional(existing, "camera", camera),
        None if name is None else str(name),
    )


def json_value(key: str, value: Any) -> Any:
    """Converts a value to what JSON and TOML can both hold. None stands for a key that is left out."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): json_value(f"{key}.{name}", inner) for name, inner in value.items() if inner is not None}
    if isinstance(value, (list, tuple)):
        return [json_value(key, inner) for inner in value]
    if is_file(value):
        return os.fspath(value)
    if not isinstance(value, (int, float)):
        raise TypeError(f"{key.removeprefix('config.')} cannot be {type(value).__name__}")
    if not (math.isfinite(value) if isinstance(value, float) else -(2**63) <= value < 2**63):
        raise ValueError(f"{key.removeprefix('config.')} is {value}, which is out of range")
    return value


class JobContext:
    """The keywords that all jobs share, as the compiled module takes them."""

    def __init__(
        self,
        options: Mapping[str, Any],
        out: File | None,
        progress: Progress | None,
        changes: Mapping[str, Any] | None = None,
        *,
        has_camera: bool = False,
    ) -> None:
        if not (out is None or is_file(out)):
            raise TypeError(f"out must be the name of a folder, but is {type(out).__name__}")
        if not (progress is None or callable(progress)):
            raise TypeError(f"progress must be a function, but is {type(progress).__name__}")

        self.settings = resolve(options, changes, has_camera=has_camera)
        self.config_file = options["config"] if is_file(options.get("config")) else None
        self.camera_file = options.get("camera")
        self.out = out
        self.progress = progress
