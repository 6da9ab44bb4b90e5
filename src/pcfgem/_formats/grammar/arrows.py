"""The arrow between a rule's parent and its children."""

import re

ARROWS = frozenset({"->", "-->", "→"})
# Saved grammars may have these as nonterminals, so they are arrows only in a line's second place.
OTHER_ARROWS = frozenset({"::=", "=>", "⟶", "⇒"})

_ARROW = re.compile(r"(--?>|→|::=)")


def with_arrow_apart(fields: list[str]) -> list[str]:
    """Part the arrow from the symbols that touch it, in a line where none stands alone."""
    if ARROWS.isdisjoint(fields[:4]) and OTHER_ARROWS.isdisjoint(fields[1:2]):
        for place, field in enumerate(fields[:4]):
            if len(parts := _ARROW.split(field, maxsplit=1)) > 1:
                return [*fields[:place], *filter(None, parts), *fields[place + 1 :]]
    return fields


def has_arrow(fields: list[str]) -> bool:
    return not (ARROWS | OTHER_ARROWS).isdisjoint(with_arrow_apart(fields)[1:4])
