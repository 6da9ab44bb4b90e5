"""A model on disk: one zip file of JSON and of raw little-endian arrays. Nothing in it is code."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .reading import GZIP_ALLOWANCE, MAX_GZIP_RATIO, StrPath
from .writing import write_bytes

_HEADER = "model.json"
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    AttributeError,
    EOFError,
    LookupError,
    OverflowError,
    RuntimeError,
    TypeError,
    ValueError,
)


def write_model(
    path: StrPath,
    kind: str,
    version: int,
    texts: Mapping[str, object],
    arrays: Mapping[str, NDArray[Any]],
) -> None:
    """The same model always gives the same bytes."""
    members = {_HEADER: json.dumps({"format": f"pcfgem {kind}", "version": version}).encode()}
    members |= {f"{name}.json": json.dumps(value).encode() for name, value in texts.items()}
    for name, array in arrays.items():
        members[f"{name}.bin"] = array.astype(array.dtype.newbyteorder("<")).tobytes()
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    write_bytes(path, data.getvalue())


class ModelFile:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def text(self, name: str) -> Any:
        return json.loads(self._archive.read(f"{name}.json"))

    def array(self, name: str, dtype: str) -> NDArray[Any]:
        return np.frombuffer(self._archive.read(f"{name}.bin"), f"<{dtype}").astype(dtype)


@contextmanager
def open_model(path: StrPath, kind: str, newest: int) -> Iterator[ModelFile]:
    """Whatever goes wrong with its content, in the caller's block too, is reported as damage."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as stream:
            # It may be a pipe, in which zipfile cannot seek, or a huge file of another kind.
            data = stream.read() if stream.peek(2).startswith(b"PK") else b""
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if any(member.compress_type not in _METHODS for member in archive.infolist()):
                raise ValueError("a member is compressed in another way")
            size = sum(member.file_size for member in archive.infolist())
            if size > max(GZIP_ALLOWANCE, MAX_GZIP_RATIO * len(data)):
                raise InputError(f"it unpacks to over {MAX_GZIP_RATIO} times its size", name)
            header = json.loads(archive.read(_HEADER))
            if header["format"] != f"pcfgem {kind}":
                if header["format"] not in ("pcfgem tagger", "pcfgem parser"):
                    raise ValueError(header["format"])
                raise InputError(f"this is a {header['format']} model, and not a {kind}", name)
            if header["version"] > newest:
                cause = f"the model has version {header['version']}, and needs a newer pcfgem"
                raise InputError(cause, name)
            yield ModelFile(archive)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", name) from error
    except _DAMAGE as error:
        raise InputError(f"this is not a pcfgem {kind} model, or it is damaged", name) from error
