from collections.abc import Callable

from .._util.arrays import Tokens
from ._sentence import Sentence

def table_of(
    sentence: Sentence,
    spellings: dict[str, tuple[int, ...]],
    spell: Callable[[str], tuple[int, ...]],
    coarse_ids: dict[str, int],
    fine_ids: dict[str, int],
) -> Tokens: ...
def with_tree(sentence: Sentence, table: Tokens, labels: list[str]) -> Sentence: ...
