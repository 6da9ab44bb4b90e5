"""A tree as EVALB sees it: a row of tagged words, and labelled brackets over them."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from .._model.tree import Tree, escaped
from .._model.tree.cleaning import TRACE, category, words_and_spans
from .._util.reading import clean

# The tags that COLLINS.prm deletes, and those that induction papers do.
PUNCTUATION = frozenset({",", ":", "``", "''", "."})
NON_WORDS = PUNCTUATION | {"-LRB-", "-RRB-", "$", "#", "HYPH", "NFP"}

DELETED_LABELS = PUNCTUATION | {"TOP", "ROOT", TRACE}
_SAME_LABELS = {"PRT": "ADVP"}


class Bracket(NamedTuple):
    label: str
    start: int
    end: int  # one past the last word


@dataclass(frozen=True)
class Bracketing:
    """A flattened tree. A word with no tag is its own tag, and brackets may repeat."""

    words: list[str]
    tags: list[str]
    brackets: list[Bracket]

    @classmethod
    def of(cls, tree: Tree) -> Bracketing:
        """Flatten a tree, less its traces and the brackets that are never scored."""
        words, spans = words_and_spans(tree)
        brackets = [
            Bracket(label, start, end)
            for node, start, end in spans
            if start < end
            and not _is_tag(node)
            and (node.label or node is not tree)
            and (label := scored_label(node.label)) not in DELETED_LABELS
        ]
        tags = [_spelling(parent.label if _is_tag(parent) else word) for word, parent in words]
        return cls([_spelling(word) for word, _ in words], tags, brackets)

    def without(self, deleted_tags: Container[str]) -> Bracketing:
        """Delete the words that have these tags, and the brackets that are then empty."""
        kept = [tag not in deleted_tags for tag in self.tags]
        position = list(accumulate(kept, initial=0))
        return Bracketing(
            [word for word, keep in zip(self.words, kept, strict=True) if keep],
            [tag for tag in self.tags if tag not in deleted_tags],
            [
                Bracket(label, position[start], position[end])
                for label, start, end in self.brackets
                if position[start] < position[end]
            ],
        )

    def spans(self) -> list[tuple[int, int]]:
        return [(start, end) for _, start, end in self.brackets]

    def nontrivial_spans(self) -> set[tuple[int, int]]:
        return {(start, end) for start, end in self.spans() if 1 < end - start < len(self.words)}

    def count_crossing(self, other: Bracketing) -> int:
        """Count the other's brackets that overlap one of these, with neither holding the other."""
        # These brackets nest, so whatever crosses any crosses the narrowest around one of its ends.
        around = self._narrowest_spans()
        return sum(around[start][1] < end or around[end][0] > start for start, end in other.spans())

    def _narrowest_spans(self) -> list[tuple[int, int]]:
        """For each position, the narrowest span that has it strictly inside, or the sentence."""
        length = len(self.words)
        unopened = sorted(self.spans(), key=lambda span: (-span[0], span[1]))
        opened, narrowest = [(0, length)], []
        for position in range(length + 1):
            while len(opened) > 1 and opened[-1][1] == position:
                opened.pop()
            narrowest.append(opened[-1])
            while unopened and unopened[-1][0] == position:
                opened.append(unopened.pop())
        return narrowest


def scored_label(label: str) -> str:
    name = category(_spelling(label))
    return _SAME_LABELS.get(name, name)


def _spelling(symbol: str) -> str:
    """Spell a symbol from Python as it would come from a file of trees."""
    return escaped(clean(symbol))


def _is_tag(node: Tree) -> bool:
    return len(node.children) == 1 and isinstance(node.children[0], str)
