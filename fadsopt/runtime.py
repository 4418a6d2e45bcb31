"""JAX's set-up. Importing this module switches on float64, before any array of ours exists."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, wraps
from threading import Lock
from typing import Any, TypeVar, dataclass_transform

import jax
import numpy as np

from .environment import INLINE_DISPATCH, changed_environment

jax.config.update("jax_enable_x64", True)
if os.environ.get(INLINE_DISPATCH):
    jax.config.update("jax_cpu_enable_async_dispatch", False)

# XLA's older loop emitter compiles our programs in half the time, and they run about as fast. A
# flag that XLA does not know aborts the process, so it is set only for releases known to have it.
TUNABLE = (0, 10, 2) <= jax.__version_info__ < (0, 11)
if TUNABLE and "fusion_emitters" not in os.environ.get("XLA_FLAGS", ""):
    from jaxlib.xla_client import CompileOptions

    # XLA reads its flags once, when options are first asked for. After that the variable is put
    # back, since a program that we start may have another XLA.
    with changed_environment():
        os.environ["XLA_FLAGS"] = (
            f"--xla_cpu_use_fusion_emitters=false {os.getenv('XLA_FLAGS', '')}"
        )
        _ = CompileOptions().executable_build_options.debug_options

ONE_THREAD = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
"""For a program whose loops are too short to be worth sharing between threads."""
SMALL_MATRICES = ONE_THREAD | {
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_prefer_vector_width": 512,
}
"""For a filter. On matrices this small, XLA's YNNPACK calls double the time."""
LEAN = {"xla_backend_optimization_level": 1, "xla_llvm_disable_expensive_passes": True}
"""For a large program of small steps, which then compiles a quarter faster."""


_QUICK = {"xla_backend_optimization_level": 0}
_MAKING_A_PROGRAM = Lock()
_ERRANDS: ContextVar[tuple[Callable[[], Any], ...]] = ContextVar("errands", default=())


@contextmanager
def while_compiling(errand: Callable[[], Any]) -> Iterator[None]:
    """If the block waits for a large program to compile, use that time to run `errand`.

    Compiling leaves the interpreter free. The errand may be run once, more often or never, so it
    should only prepare something: import a module, or compile another program.
    """
    token = _ERRANDS.set((errand, *_ERRANDS.get()))
    try:
        yield
    finally:
        _ERRANDS.reset(token)


def _run_errands_during(compiling: Callable[[], Any]) -> None:
    with ThreadPoolExecutor(1) as thread:
        thread.submit(compiling)  # the call that follows finds the program, or meets its error
        for errand in _ERRANDS.get():
            errand()


@cache
def _is_known(option: str, value: Any) -> bool:
    try:
        jax.jit(lambda x: x, compiler_options={option: value}).lower(0.0).compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True


def jit_with(
    options: Mapping[str, Any], static_argnums: Sequence[int] = ()
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """`jax.jit` with those of these compiler options that this release of XLA knows.

    Such a program cannot be called from inside another.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        program: Any = None

        @wraps(function)
        def call(*arguments: Any) -> Any:
            nonlocal program
            with _MAKING_A_PROGRAM:  # or two threads would each make and compile their own
                if first := program is None:
                    known = {key: value for key, value in options.items() if _is_known(key, value)}
                    program = jax.jit(
                        function, static_argnums=static_argnums, compiler_options=known
                    )
            if first and options is not _QUICK and _ERRANDS.get():
                _run_errands_during(program.lower(*arguments).compile)
            return program(*arguments)

        return call

    return decorate


quick_jit = jit_with(_QUICK)
"""For a program that does little work. Unoptimised, it compiles in a third of the time."""

T = TypeVar("T")


def static(**options: Any) -> Any:
    """Mark a `pytree` field as part of the compiled program. It must be hashable."""
    return field(metadata={"static": True}, **options)


@dataclass_transform(frozen_default=True, field_specifiers=(static, field))
def pytree(cls: type[T]) -> type[T]:
    """A frozen dataclass that compiled functions take as an argument."""
    return jax.tree_util.register_dataclass(dataclass(frozen=True, eq=False)(cls))


def one_by_one(function: Callable[..., Any], *arrays: Any) -> Any:
    """What `jax.vmap` gives, for a function that factorises or solves with matrices.

    jaxlib hands a large batch of LAPACK calls to XLA's threads, and waits for it on one of them.
    With as many such batches at once as there are cores, they all wait for ever.
    """
    return jax.lax.map(lambda row: function(*row), arrays)


def in_batches(
    kernel: Callable[..., Any], size: int, *arrays: np.ndarray, run: Callable[..., Any] = map
) -> Any:
    """Run a kernel on rows in batches of one size, since each new size would recompile.

    `run` maps a function over the batches. The results may be read-only.
    """
    count = len(arrays[0])
    batches = np.minimum(np.arange(-(-count // size) * size), count - 1).reshape(-1, size)
    if len(batches) == 1:
        found = kernel(*(arrays if count == size else (array[batches[0]] for array in arrays)))
        return jax.tree.map(lambda part: np.asarray(part)[:count], found)
    results = list(run(lambda rows: kernel(*(array[rows] for array in arrays)), batches))
    return jax.tree.map(
        lambda *parts: np.concatenate(list(map(np.asarray, parts)))[:count], *results
    )
