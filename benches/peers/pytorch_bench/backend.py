"""Imports PyTorch, chooses its device and compiles functions for it.

The other modules take `torch` from here, so that they can be type-checked where it is not installed.
"""

import contextlib
import functools
import importlib
from collections.abc import Callable
from typing import Any, TypeAlias

torch: Any = importlib.import_module("torch")
Tensor: TypeAlias = Any
Stage: TypeAlias = Callable[..., Any]
# Either `eager` or `compiled`.
Compiler: TypeAlias = Callable[[Stage], Stage]

DEVICE = "cuda" if torch.cuda.is_available() else "cpu"
# The precisions of matrix products to try, from the fastest. A CPU has no faster one than float32.
PRECISIONS = ["float16", "tf32", "float32"] if DEVICE == "cuda" else ["float32"]


def device_name() -> str:
    name = torch.cuda.get_device_name() if DEVICE == "cuda" else f"the CPU (threads: {torch.get_num_threads()})"
    return f"PyTorch {torch.__version__} on {name}"


def on_device(values: Any) -> Tensor:
    return torch.as_tensor(values, dtype=torch.float32, device=DEVICE).contiguous()


def synchronise() -> None:
    if DEVICE == "cuda":
        torch.cuda.synchronize()


@functools.cache
def streams() -> list[Any]:
    return [torch.cuda.Stream() for _ in range(2)]


def stream_for(batch: int) -> Any:
    """A context in which one batch's transfers overlap with the next one's kernels."""
    return torch.cuda.stream(streams()[batch % 2]) if DEVICE == "cuda" else contextlib.nullcontext()


def use_precision(precision: str) -> Any:
    """Sets how float32 matrices are multiplied from here on, and returns the type that operands should have."""
    torch.set_float32_matmul_precision("high" if precision == "tf32" else "highest")
    return torch.float16 if precision == "float16" else torch.float32


def eager(stage: Stage) -> Stage:
    return stage


@functools.cache
def compiled(stage: Stage) -> Stage:
    """Compiles once for every batch size, which is the first axis of each argument. All other sizes are constants."""
    kernels = torch.compile(stage, fullgraph=True, options={"assert_indirect_indexing": False})

    def run(*tensors: Tensor) -> Any:
        for tensor in tensors:
            torch._dynamo.maybe_mark_dynamic(tensor, 0)
        return kernels(*tensors)

    return run
