import pytest

from pcfgem import InputError, Tree

TREE = Tree("S", [Tree("A", ["a", "b"]), Tree("E"), "c"])


def test_it_reads_what_it_writes():
    assert str(TREE) == "(S (A a b) (E) c)"
    assert {Tree.from_string(str(TREE))} == {TREE}
    assert Tree("S", [Tree("A", ["a"]), "b", Tree("E"), "c"]) != TREE != Tree("S", ["A"])


def test_nltk_has_the_same_tree():
    nltk = pytest.importorskip("nltk")
    assert TREE.to_nltk() == nltk.Tree.fromstring(str(TREE))
    assert TREE.to_nltk().leaves() == TREE.leaves()


def test_one_tree_is_expected():
    with pytest.raises(InputError, match="expected one tree, not 2"):
        Tree.from_string("(A a) (B b)")
