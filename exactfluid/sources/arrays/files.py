"""Read a vector or a matrix from a file. Nothing is unpickled, and a shape is checked before its entries are read."""

import importlib
import os
import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from exactfluid.exact.errors import InputError, shown, under_key, unknown
from exactfluid.language.names import canonical_key
from exactfluid.sources.arrays.shapes import check_shape
from exactfluid.sources.arrays.texts import read_text_matrix, read_transitions
from exactfluid.sources.model import read_table

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".npy", ".npz", ".mat", ".mtx", ".tra")


class Single(list[Any]):
    """Entries that a file held in single precision."""

    dtype = np.dtype(np.float32)


def is_reference(value: object) -> bool:
    """Tell a table such as `{ file = "Q.csv" }`."""
    return isinstance(value, Mapping) and len(value) < 9 and any(canonical_key(str(key)) == "file" for key in value)


def read_reference(table: Mapping[str, Any], folder: Path, key: str) -> list[Any]:
    """The rows, or the entries, as text. A relative path starts from `folder`."""
    with under_key(key):
        keys = read_table(table, ("file", "name"))
        if not isinstance(keys["file"], str | os.PathLike):
            raise InputError(f"expected a path, got {shown(keys['file'])}", "file")
    given, name = os.fspath(keys["file"]), keys.get("name")
    path = folder / os.path.expanduser(given)
    if not os.path.exists(path) and "\\" in given:
        path = folder / given.replace("\\", "/")
    suffix = path.suffix.lower()
    try:
        if not os.path.isfile(path):
            raise InputError("there is no such file; a path in a model file starts from that file's folder")
        if name is not None and suffix not in (".npz", ".mat"):
            raise InputError("only .mat and .npz files hold arrays by name; leave out `name`")
        if suffix in (".pkl", ".pickle", ".xls", ".xlsx", ".ods"):
            raise InputError(f"this kind of file is not read; save the matrix as one of {', '.join(SUFFIXES)}")
        if suffix not in _BINARY:
            return read_transitions(path) if suffix == ".tra" else read_text_matrix(path)
        return _entries(_read_binary(_BINARY[suffix], path, name))
    except InputError as error:
        place = f"{given}, {error.key}" if error.key.startswith("line") else given
        raise type(error)(f"{place}: {error.cause}", key) from None


def _read_binary(reader: Callable[[Path, Any], Any], path: Path, name: Any) -> Any:
    try:
        return reader(path, name)
    except InputError:
        raise
    except NotImplementedError:
        raise InputError("MATLAB's format 7.3 is not read; save it with save(..., '-v7')") from None
    except Exception as error:  # a damaged file can make a library raise anything
        raise InputError(f"this is not a sound {path.suffix} file ({shown(str(error))})") from None


def _entries(array: Any) -> list[Any]:
    check_shape(array.shape, "")
    array = np.atleast_1d(array.toarray() if hasattr(array, "toarray") else np.asarray(array))
    if array.dtype.kind not in "iuf":
        raise InputError(f"expected real numbers, got entries of the type {array.dtype}")
    rows = [list(map(str, row)) for row in array] if array.ndim == 2 else list(map(str, array))
    return Single(rows) if array.dtype.kind == "f" and array.dtype.itemsize < 8 else rows


def _array(file: IO[bytes], is_part: bool = False) -> Any:
    """One array in NumPy's format, once its header shows that it is small and holds no objects."""
    version = np.lib.format.read_magic(file)
    header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, kind = header(file)
    if kind.hasobject or kind.itemsize > 64:
        raise InputError("the array holds Python objects or text, which are never loaded; save plain numbers")
    check_shape((int(np.sqrt(shape[0])),) * 2 if is_part and len(shape) == 1 else shape, "")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _npy(path: Path, name: None) -> Any:
    with path.open("rb") as file:
        return _array(file)


def _npz(path: Path, name: Any) -> Any:
    with zipfile.ZipFile(path) as archive:
        names = [entry.removesuffix(".npy") for entry in archive.namelist()]
        is_sparse = name is None and {"format", "shape", "data"} <= set(names)
        parts = {}
        for part in names if is_sparse else [_chosen(name, names)]:
            with archive.open(f"{part}.npy") as file:
                parts[part] = _array(file, is_sparse)
    if not is_sparse:
        return parts.popitem()[1]
    check_shape(parts["shape"].tolist(), "")
    return _sound(_scipy("sparse").load_npz(path))


def _mat(path: Path, name: Any) -> Any:
    listed = {entry[0]: entry for entry in _scipy("io").whosmat(path)}
    name, shape, kind = listed[_chosen(name, list(listed))]
    if kind in ("cell", "struct", "char", "object", "function", "opaque"):
        raise InputError(f"{name} is a MATLAB {kind}, not a matrix of numbers")
    check_shape(shape, "")
    return _sound(_scipy("io").loadmat(path, variable_names=[name])[name])


def _market(path: Path, name: None) -> Any:
    rows, columns, entries, *_ = _scipy("io").mminfo(path)
    check_shape((rows, columns), "")
    if entries > 4 * rows * columns:
        raise InputError(f"the header announces {entries:,} entries in a matrix of {rows} x {columns}")
    return _scipy("io").mmread(path)


def _sound(matrix: Any) -> Any:
    """SciPy trusts a compressed matrix's indices, and would write out of bounds with bad ones."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _chosen(name: Any, names: Sequence[str]) -> str:
    if name is None and len(names) != 1:
        raise InputError(f'the file holds {", ".join(names) or "no array"}; say which with name = "..."')
    if name is not None and name not in names:
        raise unknown("array", name, names)
    return names[0] if name is None else str(name)


def _scipy(module: str) -> Any:
    try:
        return importlib.import_module(f"scipy.{module}")
    except ImportError:
        raise InputError('this kind of file needs SciPy; install it with pip install ".[files]"') from None


_BINARY: dict[str, Callable[[Path, Any], Any]] = {".npy": _npy, ".npz": _npz, ".mat": _mat, ".mtx": _market}
