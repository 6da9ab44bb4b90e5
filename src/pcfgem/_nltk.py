"""To and from NLTK's grammar objects. NLTK is imported only when it is asked for."""

from collections.abc import Iterator
from typing import Any

from ._errors import PcfgemError
from ._rule import Rule, Terminal
from ._rule_table import RuleTable


def rules_from_nltk(grammar: Any) -> Iterator[Rule]:
    for production in grammar.productions():
        rhs = (
            str(symbol.symbol()) if hasattr(symbol, "symbol") else Terminal(symbol)
            for symbol in production.rhs()
        )
        weight = production.prob() if hasattr(production, "prob") else 1.0
        yield Rule(str(production.lhs().symbol()), tuple(rhs), weight)


def import_nltk() -> Any:
    try:
        import nltk
    except ImportError:
        raise PcfgemError("this needs NLTK: pip install nltk") from None
    return nltk


def table_to_nltk(table: RuleTable) -> Any:
    nltk = import_nltk()
    table = table.select(table.weights > 0)
    symbols = [*map(nltk.Nonterminal, table.signature.nonterminals), *table.signature.terminals]
    productions = [
        nltk.ProbabilisticProduction(lhs, rhs, prob=weight)
        for lhs, rhs, weight, _ in table.rows(symbols)
    ]
    return nltk.PCFG(symbols[table.start], productions)
