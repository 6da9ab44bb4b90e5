"""``pcfgem eval``."""

import re
from collections.abc import Sequence
from dataclasses import asdict

from .._treebank.evaluation import Evaluation, evaluate
from .._util.errors import count_of
from . import arguments
from .console import print_findings

# A row's prefix and a column's ending make the name of a score.
_ROWS = {
    "labelled brackets": "",
    "unlabelled brackets": "unlabelled_",
    "non-trivial spans": "span_",
    "  left-branching": "left_branching_",
    "  right-branching": "right_branching_",
}
_COLUMNS = {
    "precision": "precision",
    "recall": "recall",
    "corpus F1": "f1",
    "sentence-mean F1": "sentence_mean_f1",
}
_NAME_WIDTH = max(map(len, _ROWS))


def main(argv: Sequence[str]) -> None:
    parser = arguments.parser_for(
        "pcfgem eval",
        "Score predicted trees against a treebank's, as EVALB and induction papers do.",
        "pcfgem parse -g grammar.pcfg -c test.txt | pcfgem eval test.ptb -",
    )
    add = parser.add_argument
    add("gold", metavar="GOLD", help="the treebank's trees: a file, or a folder")
    add("predicted", metavar="PREDICTED", help="a tree for each of those, or () for no parse")
    arguments.add_json(parser)
    help = "leave out sentences of over N words, counting punctuation"
    arguments.add_integer(parser, "--max-length", lowest=1, help=help)
    help = "the tags that are no words, such as PU (default: the Penn Treebank's)"
    add("--punctuation", metavar="TAG", nargs="+", help=help)
    arguments.add_encoding(parser)
    # A tag such as -LRB- would be taken for a flag, unless it holds a blank.
    options = parser.parse_args([f" {a}" if re.fullmatch("-[A-Z]+-", a) else a for a in argv])
    arguments.refuse_shared_input(parser, options, "gold", "predicted")
    scores = evaluate(
        options.gold,
        options.predicted,
        max_length=options.max_length,
        encoding=options.encoding,
        punctuation=options.punctuation and " ".join(options.punctuation).split(),
    )
    print_findings(scores, f"{_counts(scores)}\n\n{_table(scores)}", options.json)


def _counts(scores: Evaluation) -> str:
    left_out = f"; {scores.too_long:,} more left out as too long" if scores.too_long else ""
    parsed = scores.sentences - scores.unparsed
    average = f" ({scores.crossing_brackets / parsed:.2f} a parsed sentence)" if parsed else ""
    return (
        f"{count_of(scores.sentences, 'sentence')}, {scores.unparsed:,} with no parse{left_out}\n"
        f"{count_of(scores.gold_brackets, 'gold bracket')}, {scores.predicted_brackets:,} "
        f"predicted, {scores.crossing_brackets:,} crossing{average}"
    )


def _table(scores: Evaluation) -> str:
    values = asdict(scores)
    lines = [" " * _NAME_WIDTH + "".join(f"  {heading}" for heading in _COLUMNS)]
    for name, prefix in _ROWS.items():
        line = name.ljust(_NAME_WIDTH)
        for heading, field in _COLUMNS.items():
            value = values.get(prefix + field)
            line += ("" if value is None else f"{value:.4f}").rjust(len(heading) + 2)
        lines.append(line)
    return "\n".join(lines)
