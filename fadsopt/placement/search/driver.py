"""Run several searches to their ends, on whatever workers there are."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Protocol, TypeVar

from fadsopt.progress import report
from fadsopt.workers.pool import Workers

from .steps import FRONT_SIZE, SearchPlan, SearchState, advance

Key = TypeVar("Key")


class CheckpointStore(Protocol):
    """Where the runs' states outlive the process."""

    def load(self, name: str) -> SearchState | None: ...

    def save(self, name: str, state: SearchState) -> None: ...


def _run(
    plans: Mapping[str, SearchPlan], workers: Workers, store: CheckpointStore | None, label: str
) -> dict[str, SearchState]:
    """Each run's last state. Every step is stored here as it ends, so workers need no disk."""
    states = {
        name: (store and store.load(name)) or SearchState.blank(plan)
        for name, plan in plans.items()
    }
    total = sum(len(plan.steps) for plan in plans.values())

    def unfinished(name: str) -> bool:
        return states[name].done < len(plans[name].steps)

    def announce() -> None:
        report(label, sum(state.done for state in states.values()), total)

    def keep(name: str, state: SearchState) -> None:
        states[name] = state
        if store:
            store.save(name, state)
        announce()

    announce()
    waiting = list(filter(unfinished, plans))
    with workers.pool([plans[name] for name in waiting]) as pool:
        for name in waiting:
            pool.submit(name, advance, plans[name], states[name])
        for name, state in pool.results():
            keep(name, state)
            if unfinished(name):
                pool.submit(name, advance, plans[name], state)
    return states


def run_groups(
    groups: Mapping[Key, Mapping[str, SearchPlan]],
    workers: Workers,
    store: CheckpointStore | None,
    label: str,
) -> dict[Key, SearchState]:
    """Run every restart. Each group gets its first run's last state, with the pooled front."""
    every = {name: plan for plans in groups.values() for name, plan in plans.items()}
    states = _run(every, workers, store, label)

    def pooled(plans: Mapping[str, SearchPlan]) -> SearchState:
        first, plan = next(iter(plans.items()))
        designs = reduce(add, (states[name].archive for name in plans))
        front = designs.front(plan.chosen, most=None if plan.plain else FRONT_SIZE)
        return replace(states[first], archive=front)

    return {key: pooled(plans) for key, plans in groups.items()}
