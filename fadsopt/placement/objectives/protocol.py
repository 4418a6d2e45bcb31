"""What the rest of fadsopt knows of an objective."""

from collections.abc import Sequence
from typing import ClassVar, Protocol

from fadsopt.errors import NoSolutionError
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case
from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.results import SearchResult
from fadsopt.placement.search.driver import CheckpointStore
from fadsopt.placement.search.options import SearchOptions
from fadsopt.placement.search.space import DesignSpace
from fadsopt.workers.pool import Workers


class ReadsCase(Protocol):
    def ignores(self, key: str) -> bool:
        """Whether its values on this case do not depend on that key of the case file."""
        ...


class Objective(ReadsCase, Protocol):
    """One measure of a layout's quality, set up for one case and one run.

    `columns` names its reported values for α, β and q.
    """

    name: ClassVar[str]
    columns: ClassVar[tuple[str, ...]]

    def __init__(self, case: Case, options: SearchOptions, workers: Workers) -> None: ...

    @staticmethod
    def fewest_ports(case: Case) -> int:
        """The least count that it can judge with no port lost."""
        ...

    def cautions(self) -> list[str]:
        """A sentence for each reason to doubt its values on this case."""
        ...

    def evaluate(self, layout: Layout) -> Evaluation: ...

    def doubts(self, layout: Layout) -> tuple[str, ...]:
        """As `cautions`, for its values on one layout."""
        ...

    def search(
        self, spaces: Sequence[DesignSpace], store: CheckpointStore | None
    ) -> list[SearchResult | NoSolutionError]:
        """The front of each space, or the reason that it has none."""
        ...
