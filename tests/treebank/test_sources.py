import tracemalloc

import pytest

from pcfgem import InputError, Tree, evaluate, induce
from pcfgem._treebank.sources import RootedTrees, load_treebank

SENTENCE = "(S (NP-SBJ (D the) (N gull)) (VP (V dives) (NP (-NONE- *)) (PP (P for) (N fish))))"


def trees_of(*texts):
    return [Tree.from_string(text) for text in texts]


def test_packed_trees_come_back_as_they_were(tmp_path):
    texts = [SENTENCE, "()", "(S (S) S (S S S))", "(S a " * 10_000 + "b" + ")" * 10_000]
    (tmp_path / "t").write_text("\n".join(texts))
    trees = load_treebank([tmp_path / "t"], None)
    assert list(trees) == list(trees) == trees_of(*texts)


def test_each_file_needs_a_tree(tmp_path):
    (tmp_path / "a").write_text(SENTENCE)
    (tmp_path / "b").write_text("\n")
    with pytest.raises(InputError, match="b:1: there is no tree in this file"):
        load_treebank([tmp_path / "a", tmp_path / "b"], None)


def test_a_shared_root_stays():
    trees = RootedTrees(iter(trees_of("(S-1 (N a))", "(X (-NONE- *))", "(S (V b))")), tags=True)
    assert (trees.root, list(trees.leaves())) == ("S", ["N", "V"])
    assert list(trees) == list(trees) == trees_of("(S (N N))", "(S (V V))")


def test_roots_that_differ_go_under_one():
    trees = RootedTrees(trees_of("(S (N a))", "( (X b))", "(ROOT c)"))
    assert list(trees) == trees_of("(ROOT (S (N a)))", "(ROOT (X b))", "(ROOT c)")


def test_a_subclass_may_override_the_label():
    class Loud(Tree):
        @property
        def label(self):
            return super().label.upper()

    trees = [Tree("S", [Loud("np", [Loud("n", ["gulls"])]), "fly"])]
    plain = trees_of("(S (NP (N gulls)) fly)")
    assert trees == plain
    assert induce(trees) == induce(plain)
    assert evaluate(trees, plain).f1 == 1


@pytest.mark.parametrize("use", [induce, lambda path: evaluate(path, path)], ids=["induce", "eval"])
def test_the_trees_are_not_all_held_at_once(tmp_path, use):
    def peak_of(function):
        tracemalloc.start()
        try:
            function(tmp_path / "t")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    (tmp_path / "t").write_text(f"(S {SENTENCE * 4})\n" * 1000)
    use(tmp_path / "t")  # for the imports
    assert peak_of(use) < peak_of(Tree.load_all) / 2
