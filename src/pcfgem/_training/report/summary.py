"""The head of the page: how the run ended, and its main figures."""

from ..._grammar import Grammar
from ..._util.errors import count_of
from ..history import TrainingResult
from .markup import note


def section(initial: Grammar, result: TrainingResult) -> str:
    figures = []
    if result.history:
        first, last = result.history[0], result.history[-1]
        figures += [
            _figure(
                "Last log-likelihood",
                _rounded(last.log_likelihood),
                f"from {_rounded(first.log_likelihood)}",
            ),
            _figure("Last RMSE", f"{last.rmse:.3g}", f"{last.rmse_from_initial:.3g} from initial"),
            _figure("Sentences parsed", f"{last.parsed:,}", f"{last.skipped:,} skipped"),
        ]
    figures.append(_figure("Rules", f"{len(result.grammar):,}", f"from {len(initial):,}"))
    return f'{note(_outcome(result))}<dl class="figures">{"".join(figures)}</dl>'


def _outcome(result: TrainingResult) -> str:
    if not result.history:
        return "No iteration finished."
    last = result.history[-1]
    verb = "Converged after" if result.converged else "Ran for"
    seconds = sum(step.seconds for step in result.history)
    outcome = f"{verb} {count_of(last.iteration, 'iteration')}, in {seconds:,.2f} s."
    if last.restart is not None:
        outcome += f" This is run {last.restart:,}, the best of the restarts."
    if result.iteration != last.iteration:
        outcome += f" The grammar kept is that of iteration {result.iteration:,}."
    return outcome


def _rounded(log_likelihood: float) -> str:
    """A long number gives up its decimals, to fit a phone."""
    return f"{log_likelihood:,.{2 if abs(log_likelihood) < 10_000 else 0}f}"


def _figure(name: str, value: str, remark: str) -> str:
    return f'<div class="card"><dt>{name}</dt><dd>{value}</dd><dd class="note">{remark}</dd></div>'
