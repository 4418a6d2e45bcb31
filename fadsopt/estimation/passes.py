"""Forward and backward passes over a record of any length, in bounded memory.

The record is cut into blocks of one size, so one compiled program serves every length. The
smoother keeps only each block's first carry, and filters the block again on its way back.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata

from fadsopt.progress import track
from fadsopt.runtime import LEAN, SMALL_MATRICES, TUNABLE, jit_with, quick_jit, while_compiling

from .filters import Carry, Epochs, Filter, Trace, run_filter
from .kalman import Belief, Innovations, Model, extended, smooth_step

BLOCK = 128
_WORTH_FUSING = 200  # blocks: over fewer, the longer compilation is not paid back


class Passes(NamedTuple):
    """`summaries` is what `summarise` made of each epoch's belief. `last` is the final carry."""

    summaries: Any
    innovations: Innovations
    last: Carry


def _traced(model: Model, method: Filter, carry: Carry, epochs: Epochs) -> tuple[Carry, Trace]:
    return run_filter(model, method, carry, epochs, lambda trace: trace)


_unfused = jit_with(SMALL_MATRICES | LEAN)(_traced)


@jit_with(SMALL_MATRICES | LEAN | {"xla_cpu_use_fusion_emitters": False})
def _fused(model: Model, method: Filter, carry: Carry, epochs: Epochs) -> tuple[Carry, Trace]:
    """`_traced` as one native function, where XLA would dispatch 300 tiny kernels an epoch.

    That is about twice as fast. The marks are XLA's own, so only tried releases get them.
    """
    carry, traces = jax.jit(_traced)(model, method, carry, epochs)
    marked = set_xla_metadata(carry.process_scale, xla_cpu_small_call="true", inlineable="false")
    return carry._replace(process_scale=marked), traces


def forward(
    model: Model, method: Filter, carry: Carry, epochs: Epochs, expected: int = 1
) -> tuple[Carry, Trace]:
    """Filter one block and keep every epoch's work. Inside traced code, use `run_filter`.

    `expected` is how many blocks the caller will filter in all.
    """
    # The unscented transform calls LAPACK, which cannot be part of a fused function.
    can_fuse = TUNABLE and method.transform is extended and jax.default_backend() == "cpu"
    return (_fused if can_fuse and expected > _WORTH_FUSING else _unfused)(
        model, method, carry, epochs
    )


@quick_jit
def _backward(model: Model, last: Belief, traces: Trace, active: Any) -> tuple[Belief, Belief]:
    def step(later: Belief, epoch: tuple[Trace, Any]) -> tuple[Belief, Belief]:
        trace, active = epoch
        earlier = smooth_step(model, trace.before, trace.predicted, trace.cross, later)
        return jax.tree.map(lambda new, old: jnp.where(active, new, old), earlier, later), later

    return jax.lax.scan(step, last, (traces, active), reverse=True)


def blocks(epochs: Epochs, size: int = BLOCK) -> Iterator[Epochs]:
    """The record in blocks, the last one padded with inactive epochs."""
    count = len(epochs.active)
    for first in range(0, count, size):
        rows = np.arange(first, first + size)
        block = jax.tree.map(lambda x, rows=rows: np.take(x, rows, axis=0, mode="clip"), epochs)
        yield block._replace(active=block.active & (rows < count))


def run_passes(
    model: Model,
    method: Filter,
    carry: Carry,
    epochs: Epochs,
    summarise: Callable[[Any, Belief, Any], Any],
    smooth: bool,
    repeats: int = 1,
) -> Passes:
    """Filter, and smooth if asked. `summarise(model, beliefs, inputs)` is given a block at a time.

    A filter that breaks down gives NaN from there on; smoothed, it gives NaN throughout. `repeats`
    is about how often the caller will do this, which decides how long to spend on compiling.
    """
    model, method, carry = jax.device_put((model, method, carry))
    parts, starts, innovations, summaries = list(blocks(epochs)), [], [], []
    expected = len(parts) * (1 + smooth) * repeats

    def compile_summary() -> None:
        beliefs = jax.tree.map(lambda x: np.broadcast_to(x, (BLOCK, *x.shape)), carry.belief)
        summarise(model, jax.device_put(beliefs), parts[0].inputs)

    for part in track(parts, "Filtering"):
        starts.append(carry)
        with while_compiling(compile_summary):
            carry, traces = forward(model, method, carry, part, expected)
        innovations.append(traces.innovations)
        if not smooth:
            summaries.append(summarise(model, traces.filtered, part.inputs))
        # Without the wait, every block's covariances could be queued in memory at once.
        jax.block_until_ready(carry)
    if smooth:
        later = carry.belief
        for start, part in track(list(zip(starts, parts, strict=True))[::-1], "Smoothing"):
            traces = forward(model, method, start, part, expected)[1]
            later, beliefs = _backward(model, later, traces, part.active)
            summaries.append(jax.block_until_ready(summarise(model, beliefs, part.inputs)))
        summaries.reverse()

    def joined(pieces: list[Any]) -> Any:
        return jax.tree.map(lambda *x: np.concatenate(x)[: len(epochs.active)], *pieces)

    return Passes(joined(summaries), joined(innovations), carry)
