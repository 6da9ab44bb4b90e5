"""Textbook grammars, and random ones with sentences that they derive."""

import itertools
import math
import random

from hypothesis import strategies as st

from pcfgem import Grammar, Rule

WORDS = ("a", "b", "c")


def grammar_of(rules):
    """Read rules that are separated by semicolons."""
    return Grammar.from_string(rules.replace(";", "\n"))


def astronomers():
    """The example of Manning and Schütze, chapter 11."""
    return grammar_of(
        "S -> NP VP; PP -> P NP; VP -> V NP [.7]; VP -> VP PP [.3]; NP -> NP PP [.4];"
        "NP -> astronomers [.1]; NP -> ears [.18]; NP -> saw [.04]; NP -> stars [.18];"
        "NP -> telescopes [.1]; P -> with; V -> saw"
    )


def log_catalan(leaves):
    """The log of the number of binary trees."""
    return math.log(math.comb(2 * leaves - 2, leaves - 1) // leaves)


def random_grammar(rng, n_symbols, n_rules, weight, empty=False):
    """Long rules, terminals among nonterminals, unary chains and cycles, and zero weights."""
    names = [f"N{i}" for i in range(n_symbols)]
    rules = [Rule(lhs, (rng.choice(WORDS),), weight()) for lhs in names]
    for _ in range(n_rules):
        length = rng.choice([1, 1, 2, 2, 2, 3, 4])
        rhs = [rng.choice(names if rng.random() < 0.75 else WORDS) for _ in range(length)]
        rules.append(Rule(rng.choice(names), tuple(rhs), weight() * (rng.random() > 0.1)))
    if empty:
        rules += [Rule(lhs, (), weight()) for lhs in rng.sample(names, rng.randint(1, n_symbols))]
    rng.shuffle(rules)
    return Grammar(rules, start="N0")


def dense_grammar(rng, n_symbols, n_preterminals=0, n_unary=0, weight=None):
    """Every binary rule, and some unary ones. Preterminals have lexical rules alone."""
    names = [f"N{i}" for i in range(n_symbols)]
    children = names + [f"T{i}" for i in range(n_preterminals)]
    shapes = [(a, (b, c)) for a in names for b, c in itertools.product(children, repeat=2)]
    shapes += [(a, (word,)) for a in children for word in WORDS]
    shapes += [(rng.choice(names), (rng.choice(children),)) for _ in range(n_unary)]
    weight = weight or (lambda: rng.uniform(0.1, 1))
    return Grammar([Rule(lhs, rhs, weight()) for lhs, rhs in shapes])


def derive(rng, grammar, longest):
    """Derive a sentence, for grammars in which every nonterminal has a lexical rule."""
    nonterminals = grammar.signature.nonterminals
    done, pending = [], [grammar.start]
    while pending:
        symbol = pending.pop(0)
        if symbol not in nonterminals:
            done.append(symbol)
            continue
        room = longest - len(done) - len(pending)
        rules = [rule for rule in grammar.rules if rule.lhs == symbol and len(rule.rhs) <= room]
        rule = rng.choices(rules, [len(rule.rhs) ** 2 * (rule.weight > 0) for rule in rules])[0]
        pending[:0] = rule.rhs
    return done


def random_sentence(rng, length):
    return rng.choices(WORDS, k=length)


def random_brackets(rng, length):
    """Spans that may cross each other too."""
    return [sorted(rng.sample(range(length + 1), 2)) for _ in range(rng.randint(0, 2))]


@st.composite
def problems(draw, longest=5, most_symbols=4, most_rules=8, extreme=False, empty=False):
    """A grammar, three sentences that it derives, and one that it may not."""
    rng = random.Random(draw(st.integers(0, 2**32)))

    def weight():
        return rng.uniform(0.05, 1) * (rng.choice([1, 1, 1e-120, 1e-290]) if extreme else 1)

    sizes = draw(st.integers(1, most_symbols)), draw(st.integers(1, most_rules))
    grammar = random_grammar(rng, *sizes, weight, empty)
    corpus = [derive(rng, grammar, longest) for _ in range(3)]
    return grammar, [*corpus, random_sentence(rng, rng.randint(1, longest))]
