"""``pcfgem induce``."""

from collections.abc import Sequence

import pcfgem

from .._model.tree.brackets import TREE_SUFFIXES
from .._model.tree.cleaning import cleaned
from .._treebank.sources import load_treebank
from .._util.defaults import HORIZONTAL, VERTICAL
from .._util.folders import files_in
from .._util.writing import check_writable, write_text
from . import arguments


def main(argv: Sequence[str]) -> None:
    parser = arguments.parser_for(
        "pcfgem induce",
        "Read a grammar off Penn-style trees. By default it is ready to parse new text.",
        "pcfgem induce train.mrg --tags --cnf --plain -s cnf.pcfg --sentences tags.txt",
    )
    add = parser.add_argument
    add("trees", metavar="TREES", nargs="+", help="files of bracketed trees, or folders of them")
    arguments.add_encoding(parser)
    arguments.add_output(parser, default="-")
    add("--sentences", metavar="FILE", help="also write the trees' sentences, as a corpus")
    add("--tags", action="store_true", help="take the tags for the words")
    add("--cnf", action="store_true", help="make it Chomsky normal form")
    help = f"a phrase's symbol has its label and N - 1 ancestors' (default: {VERTICAL})"
    arguments.add_integer(parser, "--vertical", lowest=1, help=help)
    help = f"each child depends on the N siblings before it (default: {HORIZONTAL})"
    arguments.add_integer(parser, "--horizontal", lowest=0, help=help)
    add(
        "--plain",
        action="store_true",
        help="the treebank's own rules: no split labels, unknown-word classes or fallback rules, "
        "and no markovisation unless asked for",
    )
    options = parser.parse_args(argv)
    if options.save == options.sentences == "-":
        parser.error("the grammar and the sentences cannot both go to standard output")
    options.trees = list(map(str, files_in(options.trees, TREE_SUFFIXES)))
    arguments.refuse_same_file(parser, options, "save", "trees")
    arguments.refuse_same_file(parser, options, "sentences", "trees", "save")
    for path in filter(None, [options.save, options.sentences]):
        check_writable(path)

    trees = load_treebank(options.trees, options.encoding)
    grammar = pcfgem.induce(
        trees,
        tags=options.tags,
        cnf=options.cnf,
        vertical=options.vertical,
        horizontal=options.horizontal,
        plain=options.plain,
    )
    grammar.save(options.save, format=options.to)
    if options.sentences is not None:
        sentences = (cleaned(tree, tags=options.tags).leaves() for tree in trees)
        write_text(options.sentences, "".join(" ".join(words) + "\n" for words in sentences))
