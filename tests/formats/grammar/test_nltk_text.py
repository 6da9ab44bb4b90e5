import math

import nltk
import pytest

from pcfgem import Grammar, InputError, Parser

TEXT = """
    # A comment with a quote: '
    %start S
    NP -> 'New York' [0.5] | "it's" [.25] | \\
          NP/x '|' '#' [0.25]
    NP/x ->'S'[1.0]
    S -> NP 'sleeps' [1.0]
"""


def test_it_is_read_as_nltk_reads_it():
    assert Grammar.from_string(TEXT) == Grammar.from_nltk(nltk.PCFG.fromstring(TEXT))


def test_a_grammar_without_weights(caplog):
    text = "S -> 'a' | S S"
    assert Grammar.from_nltk(nltk.CFG.fromstring(text)) == Grammar.from_string(text)
    assert not caplog.messages


def test_what_people_type_though_nltk_refuses_it():
    typed = "S → \u2018a\u2019 [ 0,25 ] | \u201cb\u201d [7.5e-1]  # a note"
    assert str(Grammar.from_string(typed)) == "S\nS --> a [0.25]\nS --> b [0.75]\n"


def test_nltk_parses_with_a_converted_grammar():
    (tree,) = nltk.ViterbiParser(Grammar.from_string(TEXT).to_nltk()).parse(["it's", "sleeps"])
    assert tree.prob() == 0.25


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("S -> 'a", "is no nonterminal, quoted terminal or weight"),
        ("S -> 'a' [0.5] 'b'", "text after the weight"),
        ("S -> 'a' [x]", "'x' is not a number"),
        ("S -> 'a' [1.0] | 'e'", "only some alternatives have a weight"),
        ("S 'a'", "no nonterminal and arrow"),
        ("%begin S", "a directive other than"),
        ("%start T", "the start symbol 'T' has no rule"),
    ],
)
def test_malformed_lines(line, cause):
    with pytest.raises(InputError, match=f"^<string>:3: .*{cause}"):
        Grammar.from_string(f"S -> 'b' \\\n| 'c' | 'd'\n{line}")


@pytest.fixture(params=["text", "object"])
def read(request):
    if request.param == "text":
        return Grammar.from_string
    return lambda text: Grammar.from_nltk(nltk.CFG.fromstring(text))


def test_a_nonterminal_with_no_rule_keeps_its_share_and_derives_nothing(read, caplog):
    grammar = read("S -> NP 'rows'\nNP -> 'Ann' | NAME")
    (message,) = caplog.messages
    assert ": the nonterminal 'NAME' has no rule" in message
    for copy in grammar, Grammar.from_string(str(grammar)):
        assert Parser(copy).score(["Ann", "rows"]) == pytest.approx(math.log(0.5))
        assert Parser(copy).score(["NAME", "rows"]) == -math.inf


def test_forgotten_quotes_that_leave_no_sentence_are_an_error(read):
    with pytest.raises(InputError, match=":2: the nonterminal 'rows' has no rule; terminals need"):
        read("S -> 'Ann' 'Lee' VP\nVP -> rows")


def test_the_empty_terminal_is_no_word(read, caplog):
    assert read("S -> 'a' | ''") == Grammar.from_string("S -> a\nS ->")
    assert "the empty terminal was read as no word" in caplog.text


def test_a_terminal_with_a_blank_gets_a_warning(read, caplog):
    read("S -> 'in' NP\nNP -> 'Cape Town'")
    assert ":2: no token of a corpus can match 'Cape Town'" in caplog.text


@pytest.mark.parametrize("line", ["% start S", "%start\tS  # the top", "S"])
def test_ways_to_name_the_start_symbol(line):
    text = f"{line}\nA -> 'a'\nS -> A"
    assert Grammar.from_string(text, format="nltk" if line == "S" else None).start == "S"


def test_only_comments_may_be_in_an_unnamed_code_page(tmp_path):
    path = tmp_path / "g.cfg"
    path.write_bytes("# café\nS -> 'a'  # à".encode("latin-1"))
    assert Grammar.load(path).signature.terminals == ("a",)
    path.write_bytes("S -> 'a'\nS -> 'à'".encode("latin-1"))
    with pytest.raises(InputError, match=r":2: .*--encoding"):
        Grammar.load(path)


@pytest.mark.parametrize("start", ["S", "1", "S_0", "NP/x", "a->b", "É"])
def test_a_start_line_shows_the_format_whatever_the_symbol(start):
    assert Grammar.from_string(f"% start {start}\nA -> 'b'\n{start} -> A").start == start


@pytest.mark.parametrize("first", ["<S> ::= <A> b", "<S>::=<A>", "S ::= <A>"])
def test_bnf_is_refused_with_a_remedy(first):
    with pytest.raises(InputError, match=r":1: '<.>' is no nonterminal.*quote every terminal"):
        Grammar.from_string(f'{first}\n<A> ::= "a" | "c" | "d"')
