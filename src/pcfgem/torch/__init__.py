"""The inside algorithm under PyTorch's autograd. It needs PyTorch, which pcfgem itself does not.

The work is done on the CPU and in double precision. Results have their inputs' type and device.
"""

try:
    import torch as _torch  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "pcfgem.torch needs PyTorch: pip install torch", name="torch"
    ) from error

from ._layer import GrammarLayer
from ._partitions import factored_log_partition, log_partition

__all__ = ["GrammarLayer", "factored_log_partition", "log_partition"]
