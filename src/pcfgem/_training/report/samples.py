"""The sentences whose trees the report shows."""

import heapq

from ..._engines.factory import Engines
from ..._inference.parser import Parser
from ..._model.encoded_corpus import EncodedCorpus
from ..._model.tree import Tree
from ..._util.errors import InputError
from ..history import TrainingResult

_SENTENCES = 5
_BEST_LENGTH = 8  # enough for some structure, and little enough for the page


def sample_parses(result: TrainingResult, corpus: EncodedCorpus, engines: Engines) -> list[Tree]:
    skipped = {sentence.line for sentence in result.skipped_sentences}
    candidates = (
        (abs(length - _BEST_LENGTH), index)
        for begin, window in corpus.sentences.windows()
        for index, length in enumerate(window.lengths.tolist(), begin)
        if corpus.line(index) not in skipped
    )
    chosen = sorted(index for _, index in heapq.nsmallest(_SENTENCES, candidates))
    parser = Parser(result.grammar, threads=engines.threads, memory_limit=engines.memory_limit)
    try:
        return [tree for tree in parser.parse_all(map(corpus.sentence, chosen)) if tree]
    except InputError:  # The trees are too large, which is no reason to lose the page.
        return []
