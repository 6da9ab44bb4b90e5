from collections.abc import Iterable

from .._model.tree import Tree
from .smoothing import Counts

def count_rules(trees: Iterable[Tree]) -> Counts: ...
def marks_of(own_tags: frozenset[str], node: Tree) -> list[str]: ...
