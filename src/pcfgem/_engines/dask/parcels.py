"""What goes to the workers and back, in a form that every version of NumPy reads alike.

It goes as bytes, so that Dask moves it without looking inside.
"""

import hashlib
import io
import pickle
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util.defaults import VERSION

_SOURCES = (".py", ".pyx", ".pxd", ".c", ".h")


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # NumPy's own pickles name its private modules, which moved in version 2.
        if isinstance(value, np.ndarray):
            dtype = value.dtype.descr if value.dtype.names else value.dtype.str
            return _array, (value.tobytes(), dtype, value.shape)
        if isinstance(value, np.generic):
            return type(value.item()), (value.item(),)
        return NotImplemented


def _array(data: bytes, dtype: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    return np.frombuffer(data, dtype).reshape(shape).copy()


def pack(value: object) -> bytes:
    """Return what `pickle.loads` reads."""
    data = io.BytesIO()
    _Pickler(data, protocol=5).dump(value)
    return data.getvalue()


@cache
def exact_version() -> str:
    """Return the version and a digest of the source, in which two commits of one version differ."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    files = {path.relative_to(root).as_posix(): path for path in root.rglob("*")}
    for name in sorted(name for name in files if name.endswith(_SOURCES)):
        digest.update(files[name].read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION} (source {digest.hexdigest()[:12]})"
