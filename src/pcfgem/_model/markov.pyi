from collections.abc import Callable
from typing import NamedTuple

from .tree import Tree

HIDDEN: str
ANY_TAGS: str
FALLBACK_WEIGHT: float

class Meaning(NamedTuple):
    labels: tuple[str, ...]
    below_root: tuple[str, ...] = ()

def quoted(label: str) -> str: ...
def meaning_of(name: str) -> Meaning: ...

class Markoviser:
    def __init__(
        self,
        vertical: int,
        horizontal: int | None,
        cnf: bool,
        marks_of: Callable[[Tree], list[str]],
    ) -> None: ...
    def transform(self, root: Tree) -> Tree: ...
