from .._model.tree import Tree
from .posteriors import Posteriors

def minimum_risk_tree(found: Posteriors, root: str, words: list[str], *, binary: bool) -> Tree: ...
