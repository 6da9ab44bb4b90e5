"""The section with each nonterminal's top rules, before and after."""

import heapq
from collections import defaultdict
from typing import NamedTuple, TypeAlias

from ..._grammar import Grammar, table_of
from ..._util.errors import count_of
from ..._util.markup import cards, code, folded, note, terminal
from .style import bar_class

TOP_RULES = 5
MAX_NONTERMINALS = 2_000

_UNFOLDED = 12
_FOLDED_TOGETHER = 100


class _Symbol(NamedTuple):
    """Training renumbers the symbols, and a terminal may have a nonterminal's name."""

    name: str
    is_terminal: bool


_Rhs: TypeAlias = tuple[_Symbol, ...]
_Weights: TypeAlias = dict[_Rhs, float]


def section(initial: Grammar, trained: Grammar) -> str:
    before, after = _weights_by_lhs(initial), _weights_by_lhs(trained)
    ranked = sorted(before, key=lambda lhs: (lhs != initial.start, -len(before[lhs])))
    prominent = set(ranked[:_UNFOLDED])
    unfolded = [lhs for lhs in before if lhs in prominent]
    others = sorted(ranked[_UNFOLDED:MAX_NONTERMINALS])

    def cards_of(names: list[str]) -> str:
        return cards(_card(lhs, before[lhs], after[lhs]) for lhs in names)

    introduction = (
        f"Each nonterminal's {TOP_RULES} heaviest rules before training, and its {TOP_RULES} "
        'heaviest after. Terminals look like <code class="terminal">this</code>.'
    )
    if others:
        introduction += (
            " The start symbol and the nonterminals with the most rules come first,"
            " and the others are folded below, by name."
        )
    parts = [note(introduction), cards_of(unfolded)]
    for begin in range(0, len(others), _FOLDED_TOGETHER):
        group = others[begin : begin + _FOLDED_TOGETHER]
        parts.append(folded(_span_of(group), cards_of(group)))
    if cut := ranked[MAX_NONTERMINALS:]:
        parts.append(note(f"Not shown: {count_of(len(cut), 'nonterminal')} with the fewest rules."))
    return "\n".join(parts)


def _weights_by_lhs(grammar: Grammar) -> dict[str, _Weights]:
    symbols = [_Symbol(name, False) for name in grammar.signature.nonterminals]
    symbols += [_Symbol(name, True) for name in grammar.signature.terminals]
    weights: dict[str, _Weights] = defaultdict(dict)
    for lhs, rhs, weight, _ in table_of(grammar).rows(symbols):
        weights[lhs.name][rhs] = weight
    return weights


def _span_of(names: list[str]) -> str:
    span = code(names[0]) if len(names) == 1 else f"{code(names[0])} to {code(names[-1])}"
    return f'{span} <span class="note">{count_of(len(names), "nonterminal")}</span>'


def _card(lhs: str, before: _Weights, after: _Weights) -> str:
    shown = sorted(
        dict.fromkeys([*_heaviest(after), *_heaviest(before)]),
        key=lambda rhs: -after.get(rhs, -1),
    )
    rows = "".join(
        f"<tr><td>{_rhs(rhs)}</td>{_weight(before.get(rhs))}{_weight(after.get(rhs))}</tr>"
        for rhs in shown
    )
    remarks = []
    if len(shown) < len(before):
        remarks.append(f"{len(shown)} of {len(before):,} rules shown.")
    if len(after) < len(before):
        remarks.append(f"Training removed {count_of(len(before) - len(after), 'rule')}.")
    return (
        f'<div class="card"><table class="rules"><thead><tr><th>{code(lhs)} →</th>'
        f"<th>before</th><th>after</th></tr></thead><tbody>{rows}</tbody></table>"
        f"{note(' '.join(remarks)) if remarks else ''}</div>"
    )


def _heaviest(weights: _Weights) -> list[_Rhs]:
    return heapq.nlargest(TOP_RULES, weights, key=weights.__getitem__)


def _rhs(rhs: _Rhs) -> str:
    symbols = (terminal(name) if is_terminal else code(name) for name, is_terminal in rhs)
    return " ".join(symbols) or '<span class="note">(empty)</span>'


def _weight(weight: float | None) -> str:
    if weight is None:
        return '<td class="note">removed</td>'
    figure = f"{weight:.1e}" if 0 < weight < 0.001 else f"{weight:.3f}"
    return f'<td class="{bar_class(weight)}">{figure}</td>'
