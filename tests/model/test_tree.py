import copy
import inspect
import pickle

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


def test_from_nltk():
    nltk = pytest.importorskip("nltk")
    assert Tree.from_nltk(nltk.Tree.fromstring("(S (A a b) (E) c)")) == TREE
    chunks = nltk.Tree(nltk.Nonterminal("S"), [nltk.Tree("NP", [("terns", "NNS")]), ("fly", "VB")])
    assert str(Tree.from_nltk(chunks)) == "(S (NP (NNS terns)) (VB fly))"
    with pytest.raises(TypeError, match="the leaf 3 is neither"):
        Tree.from_nltk(nltk.Tree("S", [3]))
    with pytest.raises(TypeError, match="not a str"):
        Tree.from_nltk("(S a)")


@pytest.mark.parametrize("way", ["pickle", "copy", "deepcopy", "nltk"])
@pytest.mark.parametrize(
    "text", [str(TREE), "(S a " * 10_000 + "b" + ")" * 10_000], ids=["small", "deepest"]
)
def test_copies(way, text):
    if way == "nltk":
        pytest.importorskip("nltk")
    tree = Tree.from_string(text)
    twin = {
        "pickle": lambda: pickle.loads(pickle.dumps(tree)),
        "copy": lambda: copy.copy(tree),
        "deepcopy": lambda: copy.deepcopy(tree),
        "nltk": lambda: Tree.from_nltk(tree.to_nltk()),
    }[way]()
    assert (twin, hash(twin), repr(twin)) == (tree, hash(tree), f"<Tree {text}>")
    assert twin != Tree.from_string(text.replace("b", "x"))


def test_its_signature():
    assert str(inspect.signature(Tree)) == "(label, children=())"


def test_a_subclass_has_its_own_arguments_and_attributes():
    class Scored(Tree):
        def __init__(self, score, label, children):
            super().__init__(label, children)
            self.score = score

    tree = Scored(0.5, "S", iter(TREE.children))
    assert (tree, tree.score) == (TREE, 0.5)
    assert pickle.loads(pickle.dumps(tree)) == TREE
    with pytest.raises(AttributeError):
        tree.label = "T"
