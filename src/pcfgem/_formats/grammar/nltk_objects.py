"""To and from NLTK's grammar objects. NLTK is imported only when it is asked for."""

from collections.abc import Callable, Iterator, Set
from typing import Any

from ..._model.rule import Rule, Terminal
from ..._model.rule_table import RuleTable
from ..._util.optional import import_nltk
from .builder import Draft


def rules_from_nltk(grammar: Any) -> Iterator[Rule]:
    for production in grammar.productions():
        rhs = (
            str(symbol.symbol()) if hasattr(symbol, "symbol") else Terminal(symbol)
            for symbol in production.rhs()
        )
        weight = production.prob() if hasattr(production, "prob") else 1.0
        yield Rule(str(production.lhs().symbol()), tuple(rhs), weight)


def settle_symbols(draft: Draft, is_terminal: Callable[[str], object], empty: Set[str]) -> None:
    """Deal with what NLTK alone allows: `empty` terminals, and nonterminals with no rule."""
    if rows := draft.rows_with(empty):
        draft.warn(
            "the empty terminal was read as no word, where NLTK's parsers want an empty token; "
            "leave it out to mean the same to both",
            [row.line for row in rows],
        )
        draft.rewrite(
            row._replace(rhs=tuple(child for child in row.rhs if child not in empty))
            for row in draft.rows()
        )
    draft.close_undefined(is_terminal, "terminals need quotes")


def table_to_nltk(table: RuleTable) -> Any:
    nltk = import_nltk()
    table = table.select(table.weights > 0)
    symbols = [*map(nltk.Nonterminal, table.signature.nonterminals), *table.signature.terminals]
    productions = [
        nltk.ProbabilisticProduction(lhs, rhs, prob=weight)
        for lhs, rhs, weight, _ in table.rows(symbols)
    ]
    return nltk.PCFG(symbols[table.start], productions)
