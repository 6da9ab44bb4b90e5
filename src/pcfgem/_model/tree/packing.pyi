from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from .node import Node

_Node = TypeVar("_Node", bound=Node)

class PackedTrees(Generic[_Node]):
    def __init__(self, trees: Iterable[_Node], kind: type[_Node]) -> None: ...
    def __iter__(self) -> Iterator[_Node]: ...
    def leaves(self) -> Iterator[str]: ...
