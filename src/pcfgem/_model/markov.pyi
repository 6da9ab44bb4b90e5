from collections.abc import Callable
from typing import NamedTuple

from .tree import Tree

HIDDEN: str

class Meaning(NamedTuple):
    labels: tuple[str, ...]
    below_root: tuple[str, ...] = ()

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
