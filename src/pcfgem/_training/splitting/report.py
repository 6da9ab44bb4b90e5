"""The web page about a split-merge model: each category's states, with their typical words."""

import numpy as np

from ..._model.latent import Layout
from ..._model.xbar import Kind
from ..._util.arrays import Ints
from ..._util.errors import count_of
from ..report import summary
from ..report.markup import code, folded, note, text
from ..report.page import page
from .splitter import Splitter
from .states import Counts

_EXAMPLES = 5
_LONGEST_PHRASE = 12


def model_page(splitter: Splitter, source: str) -> str:
    counts, xbar = splitter.best[0].counts, splitter.treebank.xbar
    layout, examples, frequencies = counts.layout, _Examples(counts), counts.by_state()
    totals = np.add.reduceat(frequencies, layout.first_states[:-1])

    def table(category: int) -> str:
        own = frequencies[slice(*layout.first_states[category : category + 2])]
        rows = "".join(
            f"<tr><td>{code(f'{xbar.labels[category]}/{state}')}</td>"
            f'<td dir="auto">{" · ".join(map(text, examples.of(category, state)))}</td>'
            f"<td>{own[state]:,.0f}</td></tr>"
            for state in np.argsort(-own, kind="stable").tolist()
        )
        title = f"{code(xbar.labels[category])}: {count_of(len(own), 'state')}"
        return folded(title, f'<table class="rules"><tbody>{rows}</tbody></table>')

    shown = [c for c in np.argsort(-totals, kind="stable").tolist() if not xbar.is_hidden[c]]
    tags = note("The first member's states, each with its commonest words and its count.")
    tags += "".join(table(category) for category in shown if category < xbar.n_tags)
    phrases = note(
        "Each example takes one of the state's commonest rules, and below that always the "
        "commonest one. So it is typical, but need not be in the treebank."
    )
    phrases += "".join(table(category) for category in shown if category >= xbar.n_tags)
    members = count_of(len(splitter.best), "member")
    figure = summary.figure("States", f"{len(frequencies):,}", f"in the first of {members}")
    sections = [("tags", "Tags", tags), ("phrases", "Phrases", phrases)]
    return page(source, splitter.history, [figure], sections)


class _Examples:
    def __init__(self, counts: Counts) -> None:
        self._layout: Layout = counts.layout
        self._commonest: list[Ints] = []  # [symbol][state]: its columns, among all
        for symbol in range(counts.layout.xbar.n_symbols):
            matrix = counts.layout.matrix(counts.values, symbol)
            order = np.argsort(-matrix, axis=1, kind="stable")[:, :_EXAMPLES]
            is_seen = np.take_along_axis(matrix, order, 1) > 0
            columns = np.where(is_seen, order, order[:, :1])
            self._commonest.append(counts.layout.bounds[symbol] + columns)

    def of(self, category: int, state: int) -> list[str]:
        xbar = self._layout.xbar
        symbols = np.flatnonzero(xbar.categories == category)
        symbol = next(s for s in symbols if self._commonest[s].size)
        return list(dict.fromkeys(self._words(c, state) for c in self._commonest[symbol][state]))

    def _words(self, column: int, state: int) -> str:
        xbar, words, pending = self._layout.xbar, list[str](), [(column, state)]
        # The commonest rules may form a cycle.
        while pending and len(words) + len(pending) <= _LONGEST_PHRASE:
            column, state = pending.pop()
            rule, left, right, _ = (own[column] for own in self._layout.columns)
            if (kind := xbar.kinds[rule]) == Kind.WORD:
                words.append(xbar.terminals[xbar.rights[rule]])
                continue
            children = [(xbar.rights[rule], state if kind == Kind.STAY else right)]
            children += [(xbar.lefts[rule], left)] if kind == Kind.BINARY else []
            pending += [(self._commonest[symbol][own, 0], own) for symbol, own in children]
        return " ".join(words + ["…"] * bool(pending))
