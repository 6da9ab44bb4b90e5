import pytest

from pcfgem import Grammar, InputError

RULES = [("S -> NP VP", 1.0), ("NP -> gulls", 0.9), ("NP -> terns", 0.1), ("VP -> cry", 1.0)]
MEANT = Grammar.from_string("\n".join(f"{rule} [{weight}]" for rule, weight in RULES))


@pytest.mark.parametrize("start", ["", "S\n"])
@pytest.mark.parametrize(
    "spelling",
    [
        *("{}", "{:g}", "{:e}", "{:.0%}", "\t{}", "{};", "{} ;", "[{}];", "[{}] ;", "p={}"),
        *("# {}", "  # {}", "#{}", ": {}", "; {}", ", {}", "@ {}", "({})", "( {} )", "({:g})"),
        *("<{}>", "{{{}}}", "(p = {})", "{} # a note", "({}) # a note", "{:g}  // a note"),
    ],
)
def test_each_spelling_is_a_weight(caplog, start, spelling):
    lines = [f"{rule} {spelling.format(weight)}" for rule, weight in RULES]
    assert Grammar.from_string(start + "\n".join(lines)) == MEANT
    assert len(caplog.messages) == (spelling[0] in ":;,@")


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("S -> A\nA -> a 0.75\nA -> b 0.25", "S -> A\nA -> a [0.75]\nA -> b [0.25]"),
        ("S -> a 3/4\nS -> b 1/4", "S -> a [0.75]\nS -> b [0.25]"),
        ("S -> a 0,75\nS -> b 0,25", "S -> a [0.75]\nS -> b [0.25]"),
        ("S -> a 1.5\nS -> b 0.5", "S -> a [0.75]\nS -> b [0.25]"),
        ("S -> a (3)\nS -> b (1)", "S -> a [0.75]\nS -> b [0.25]"),
        ("S -> a S 0.75\nS -> 0.25", "S -> a S [0.75]\nS -> [0.25]"),
        ("S -> 7 0.75\nS -> , 0.25", "S -> 7 [0.75]\nS -> , [0.25]"),
        ("S -> , 1.0", "S -> , [1]"),
        ("S -> 'a' 0.75 | 'b' 0.25", "S -> a [0.75]\nS -> b [0.25]"),
        ("S -> A (1)\nA -> 'a' (0.75)\nA -> 'b' (0.25)", "S -> A\nA -> a [0.75]\nA -> b [0.25]"),
        ("S -> A 1.0\nA -> '1' 0.75\nA -> 'b' 0.25", "S -> A\nA -> 1 [0.75]\nA -> b [0.25]"),
    ],
)
def test_the_grammar_as_a_whole_shows_that_they_are_weights(text, meant):
    assert Grammar.from_string(text) == Grammar.from_string(meant)


@pytest.mark.parametrize(
    ("text", "doubtful_line"),
    [
        ("S -> a 1\nS -> a 2", None),
        ("S -> S 0\nS -> S 1\nS -> x", None),
        ("S\nS -> 0.25\nS -> 0.75", None),
        ("0 -> 1 1\n1 -> a", None),
        ("S -> a 0.25 [0.5]\nS -> b 0.75 [0.5]", None),
        ("S -> a 3\nS -> b 1", 1),
        ("S -> V\nV -> version 2.5", 2),
        ("S -> a [0.9]\nS -> b 0.1", 2),
    ],
)
def test_other_numbers_stay_words(caplog, text, doubtful_line):
    lines = [line.split(" [")[0].split() for line in text.splitlines() if "->" in line]
    assert [list(rule.rhs) for rule in Grammar.from_string(text).rules] == [f[2:] for f in lines]
    doubts = [message.split(":")[1] for message in caplog.messages if "as a word" in message]
    assert doubts == ([str(doubtful_line)] if doubtful_line else [])


@pytest.mark.parametrize("number", ["-0.69", "1e999", "1,000", "1/0"])
def test_a_number_that_can_be_no_weight_is_refused(number):
    with pytest.raises(InputError, match=":2: the number at the end is negative"):
        Grammar.from_string(f"S -> a 0.5\nS -> b {number}")


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("S -> x = 0.5\nS -> y = 0.5", 1),
        ("S -> x p = 0.5\nS -> y p = 0.5", 1),
        ("S -> version 1.0\nS -> release 2.0", 1),
        ("S -> version 1.0", 1),
        ("S -> A 0.5\nS -> b 0.5\nA -> version 2.5", 3),
    ],
)
def test_doubtful_weights_get_a_warning(caplog, text, line):
    Grammar.from_string(text)
    assert caplog.messages[0].startswith(f"<string>:{line}: ")
    assert "read as the weight" in caplog.messages[0]


@pytest.mark.parametrize("mark", ["# ", "#", "// ", "//"])
def test_a_number_in_a_comment_is_never_a_word(caplog, mark):
    text = "S -> NP VP\nNP -> gulls{}\nNP -> terns{}\nVP -> cry"
    grammar = Grammar.from_string(text.format(f"  {mark}0.9", f"  {mark}0.3"))
    assert grammar == Grammar.from_string(text.format("", ""))
    (message,) = caplog.messages
    assert message.startswith("<string>:2: in 2 rules, the number at the end was read as a comment")


@pytest.mark.parametrize("text", ["S -> a  # 0.9\nS -> b 0.1", "S -> a 0.9  # 1\nS -> b 0.1  # 2"])
def test_numbers_in_comments_beside_bare_weights(text):
    assert Grammar.from_string(text) == Grammar.from_string("S -> a [0.9]\nS -> b [0.1]")
