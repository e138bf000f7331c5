"""Finds PyTorch's fastest way to do one problem. Each form is checked, and then timed at several batch sizes."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

from .backend import DEVICE, Compiler, Stage, Tensor, compiled, eager, stream_for, synchronise, torch

# Only this many of the forms that give the answers are timed, since compiling takes seconds for each.
MAX_FORMS = 2
# A timed call has this many batches, so that on a GPU the host converts one while the device scores another.
BATCHES_PER_CALL = 4 if DEVICE == "cuda" else 1
MIN_CALLS = 3


@dataclass
class Problem:
    # One row for each candidate, and Viewcast's answer to it.
    inputs: NDArray[np.float64]
    answers: NDArray[np.float64]
    # An answer may be off by `absolute`, plus `relative` times its largest value.
    absolute: float
    relative: float
    batches: list[int]
    # Each makes a function from a batch of float32 inputs to its answers. The likely fastest is first.
    forms: dict[str, Callable[[Compiler], Stage]]


@dataclass
class Limits:
    seconds_per_batch_size: float
    # By `time.monotonic`.
    compile_until: float


@dataclass
class Timing:
    form: str
    batch: int
    per_s: float
    # With the inputs already on the device, and the answers left there.
    resident_per_s: float


def race(name: str, problem: Problem, limits: Limits) -> list[Timing]:
    timings: list[Timing] = []
    right_forms = 0
    with torch.no_grad():
        for form, build in problem.forms.items():
            if right_forms == MAX_FORMS:
                break
            eagerly = time_form(name, f"{form}, eager", build(eager), problem, limits)
            if not eagerly:
                continue
            right_forms += 1
            timings += eagerly

            if time.monotonic() > limits.compile_until:
                print(f"{name}, {form}: NOT COMPILED, so this may not be PyTorch's best", flush=True)
                continue
            try:
                timings += time_form(name, f"{form}, compiled", build(compiled), problem, limits)
            except torch._dynamo.exc.TorchDynamoException as error:
                print(f"{name}, {form}: NOT COMPILED, so this may not be PyTorch's best: {error}", flush=True)
    return timings


def time_form(name: str, form: str, score: Stage, problem: Problem, limits: Limits) -> list[Timing]:
    """Returns nothing if the form's answers are wrong."""
    timings: list[Timing] = []
    worst = 0.0
    # The compiler tunes its kernels for the first size that it sees, so the largest goes first.
    for batch in sorted(problem.batches, reverse=True):
        try:
            calls = Calls(score, problem, batch)
            worst = max(worst, calls.error())
            if worst > 1:
                print(f"{name}, {form}: WRONG, by {worst:.1f} times the tolerance", flush=True)
                return []
            count = len(calls.inputs)
            from_host = count / seconds_for(calls.from_host, limits.seconds_per_batch_size * 2 / 3)
            resident = count / seconds_for(calls.resident, limits.seconds_per_batch_size / 3)
            timings.append(Timing(form, batch, from_host, resident))
        except torch.cuda.OutOfMemoryError:
            print(f"{name}, {form}: batches of {batch:,} do not fit in memory", flush=True)

    rates = ", ".join(f"{timing.per_s:,.0f} in batches of {timing.batch:,}" for timing in timings)
    print(f"{name}, {form}: the worst error is {worst:.2g} of the tolerance; a second: {rates}", flush=True)
    return timings


class Calls:
    """The samples, repeated to fill some batches, and the two ways to score them."""

    def __init__(self, score: Stage, problem: Problem, batch: int) -> None:
        self.score = score
        self.problem = problem
        self.batch = batch
        count = batch * BATCHES_PER_CALL
        # A call with fewer candidates than there are samples takes them from all over.
        self.chosen = np.arange(count) * max(1, len(problem.inputs) // count) % len(problem.inputs)
        self.inputs = torch.from_numpy(problem.inputs[self.chosen])
        self.resident_inputs = self.inputs.to(DEVICE, torch.float32)

        is_pinned = DEVICE == "cuda"
        self.staging = torch.empty(self.inputs.shape, dtype=torch.float32, pin_memory=is_pinned)
        self.answers = torch.empty((count, *problem.answers.shape[1:]), dtype=torch.float32, pin_memory=is_pinned)
        synchronise()

    def from_host(self) -> None:
        batches = zip(*map(self.batches_of, (self.inputs, self.staging, self.answers)))
        for index, (inputs, staging, answers) in enumerate(batches):
            with stream_for(index):
                answers.copy_(self.score(staging.copy_(inputs).to(DEVICE, non_blocking=True)), non_blocking=True)
        synchronise()

    def resident(self) -> None:
        for inputs in self.batches_of(self.resident_inputs):
            self.score(inputs)
        synchronise()

    def batches_of(self, tensor: Tensor) -> list[Tensor]:
        # Detached, so that the compiler does not take each for a view of its own kind and compile again.
        return [batch.detach() for batch in tensor.split(self.batch)]

    def error(self) -> float:
        """Scores everything once, and returns the largest error as a multiple of the tolerance."""
        self.from_host()
        count = min(len(self.chosen), len(self.problem.inputs))
        found = self.answers[-count:].numpy().reshape(count, -1)
        expected = self.problem.answers[self.chosen[-count:]].reshape(count, -1)
        allowed = self.problem.absolute + self.problem.relative * np.abs(expected).max(axis=1, keepdims=True)
        return float(np.nan_to_num(np.abs(found - expected) / allowed, nan=np.inf, posinf=np.inf).max())


def seconds_for(call: Callable[[], None], budget: float) -> float:
    """The median time of a call, after one that warms up."""
    call()
    times: list[float] = []
    while len(times) < MIN_CALLS or sum(times) < budget:
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return median(times)
