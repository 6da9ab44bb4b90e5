"""The package's logger, and PCFG-EM's verbose levels in terms of `logging`."""

import logging
import math

logger = logging.getLogger("pcfgem")

FIRST_TRACE_LEVEL = 7
MAX_LEVEL = 10


def logging_level(verbosity: int) -> int:
    """Map verbose levels 0 to 10 onto ``logging.INFO`` down to ``logging.DEBUG``."""
    return logging.INFO - verbosity


def is_verbose(verbosity: int) -> bool:
    return logger.isEnabledFor(logging_level(verbosity))


def verbose(verbosity: int, message: str, *args: object) -> None:
    logger.log(logging_level(verbosity), message, *args, stacklevel=2)


def format_probability(log_value: float, digits: int = 6) -> str:
    """Show a probability, given as its logarithm, even if it is too small for a float."""
    if math.isfinite(log_value) and abs(log_value) > 700:
        return f"exp({log_value:.{digits}f})"
    return f"{math.exp(log_value):.{digits}g}"
