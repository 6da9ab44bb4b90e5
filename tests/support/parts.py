"""The modules with public names. One of them needs PyTorch, which the tests do not require."""

from importlib import import_module, util

import pcfgem

HAS_TORCH = util.find_spec("torch") is not None
PARTS = [pcfgem, pcfgem.dependency, pcfgem.dyna, pcfgem.tagging]
PARTS += [import_module("pcfgem.torch")] if HAS_TORCH else []
