import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcfgem import InputError
from pcfgem.dyna import Chart, Program, Term

names = st.text(st.sampled_from("aB_ 1'\"\\%é\n\u2028/.("), max_size=4) | st.sampled_from(
    ["cons", "nil", "slash", "true", "SIDE"]
)
constants = names | st.integers(-(2**62), 2**62) | st.floats(allow_nan=False, allow_infinity=False)
arguments = st.recursive(
    constants | st.builds(Term, names),
    lambda inner: st.builds(lambda f, args: Term(f, *args), names, st.lists(inner, max_size=3)),
    max_leaves=8,
)


@given(arguments)
def test_terms_read_back_as_they_are_written(argument):
    term = Term("f", argument)
    assert Term.parse(str(term)) == term == pickle.loads(pickle.dumps(term))
    chart = Chart("g(X) += f(X).")
    chart[term] = 2
    assert chart.query("g(_)") == {Term("g", argument): 2}


@pytest.mark.parametrize(
    ("text", "term"),
    [
        ("f([a,1|b])", Term("f", Term("cons", Term("a"), Term("cons", 1, Term("b"))))),
        ("f([],cons(1,nil))", Term("f", [], [1])),
        ("a/b/c", Term("slash", Term("slash", Term("a"), Term("b")), Term("c"))),
        ("f(1+2*3-4, -2, -0.5, 1e3)", Term("f", 3, -2, -0.5, 1000)),
        ("'NP'(\"a % b\", “c”) % a comment", Term("NP", "a % b", "c")),
    ],
)
def test_terms(text, term):
    assert Term.parse(text) == term


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x += .25.", 0.25),
        ("x+=-.5*.5e-3.", -0.00025),
        ("x += +2.e2 * 5.E-1.", 100),
        ("x += 3. * 2..", 6),
        ("f(1., [.5,2.]) += 7. x += f(1, [0.5,2]).", 7),
        ("1. y += 2. 2. x += y.3. x += f(a).4. f(a).", 3),
        ("e(a,b) += 2. e(b,c) += 3. x += e(P,P') * e(P',P'').", 6),
        ("e(a,'B') += 2. e(a,'C'). x += e(P','B') * e(P\u2019,\u2018C\u2019) * e(P\u2032,_).", 6),
        ("x' += 4. x += x' * 'x\\''.", 16),
    ],
)
def test_numbers_and_primes(text, value):
    assert Chart(text)["x"] == value


def test_atoms_strings_and_numbers_differ():
    assert len({Term.parse(text) for text in ["f(a)", 'f("a")', "f(1)", 'f("1")', "f('1')"]}) == 5


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("a += 1.\n  f(X,Y) += g(X).", ":2:7: the variable Y is unbound"),
        ("f(_) += g(_).", ":1:3: the variable _ is unbound"),
        ("f(X) += 1.", ":1:3: the variable X is unbound"),
        ("f(X) += g(X) * Y < X.", ":1:16: the variable Y is unbound"),
        ("f(X) += g(X*2).", ":1:3: the variable X is unbound"),
        ("a max= b.", ":1:3: unknown operator 'max='"),
        ("a *= b.", r":1:3: unknown operator '\*='"),
        ("a :- b.", ":1:3: unknown operator ':-'"),
        ("a += b + c.", r":1:8: unknown operator '\+'"),
        ("a += b ^ c.", r":1:8: unknown operator '\^'"),
        ("a += 1/2.", ":1:6: '/' makes a term and does not divide"),
        ("a += b / c.", ":1:6: '/' makes a term and does not divide"),
        ("a += b\nc += d.", r":2:1: expected '\*' or '.', not 'c'"),
        ("a += f(b.", r":1:9: expected ',' or '\)'"),
        ("a += b", ":1:7: .* not the end of the text"),
        ('a += f("b).', ":1:8: this quote is never closed"),
        ("a += f(X) * X.", ":1:13: expected an item"),
        ("a += Word(b).", ":1:6: 'Word' is a variable"),
        ("a = b.", ":1:3: '=' states a fact"),
        ("a += 1e-999.", ":1:6: .* too small"),
        ("a += 2.e5x.", ":1:6: '2.e5x' needs a digit or a blank"),
        ("id(12345678901234567890).", ":1:4: this integer is beyond"),
        ("k(K) += n(I) * K = I*2.", ":1:22: this may be part of the comparison"),
        ("a += 0,5.", r":1:7: expected '\*' or '.'"),
        (":- valtype(term, complex).", ":1:1: unknown value type 'complex'"),
        (":- valtype(term, log).\n:- valtype(term, real).", ":2:1: .* already declared as log"),
        ("a += f(" + "s(" * 600 + "X" + ")" * 601 + ".", ":1:1: .* limit of 500"),
    ],
    ids=lambda value: value[:25],
)
def test_faults_have_a_line_and_a_column(text, complaint):
    with pytest.raises(InputError, match=complaint):
        Program(text)


@pytest.mark.parametrize("name", ["minplus", "min_plus", "min-plus", "'min-plus'"])
def test_the_declaration_and_its_override(name):
    program = Program(f":- valtype(term, {name}). a += 2. a += 3. b += a * a.")
    assert (Chart(program)["b"], Chart(program, semiring="real")["b"]) == (4, 25)


def test_numbered_lines_and_stated_facts():
    assert Chart("1. :- valtype(term, real).\n2. a = 2. % two\n3. b += a * a.")["b"] == 4


def test_any_term_can_be_pickled():
    deep = shared = Term("f", "e\u0301\u200b")
    for _ in range(5000):
        deep, shared = Term("f", deep), Term("f", shared, shared)
    assert pickle.loads(pickle.dumps([deep, shared])) == [deep, shared]
