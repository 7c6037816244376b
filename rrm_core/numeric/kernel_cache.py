"""Compiled kernels on disk. The cache only saves time: no fault in it may stop or change a plan.

numba's own raises on a damaged file or a full disk, runs whatever code a file holds, and moves to
the source's folder, where it can go stale, when it cannot write to ours.
"""

import functools
import hashlib
import logging
import os
import pickle
import re
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

_PACKAGE = Path(__file__).parent.parent
_log = logging.getLogger("rrm_core")
_saves: list[bool] = []  # whether each kernel that this process compiled reached the disk


def filled_cache() -> bool:
    """Whether this process compiled kernels, and the next one can load them all."""
    return bool(_saves) and all(_saves)


def _root() -> str:
    return os.environ.get("NUMBA_CACHE_DIR") or os.path.join(
        os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "beamhop-rrm"
    )


@functools.cache
def _source_digest(module: str) -> str:
    """numba watches only a kernel's own file, so the folder's name covers what that imports."""
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    pending, seen = [module], {module}
    while pending:
        path = _PACKAGE.joinpath(*pending.pop().split(".")[1:]).with_suffix(".py")
        source = path.read_text("utf-8") if path.is_file() else ""
        digest.update(source.encode())
        imported = set()
        for parent, names in re.findall(r"^from (rrm_core\.[\w.]+) import (.*)", source, re.M):
            # A name may be a module of the package that it is imported from.
            imported |= {parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))}
        pending += sorted(imported - seen)
        seen |= imported
    return digest.hexdigest()[:16]


@functools.cache
def _warn_once(message: str) -> None:
    _log.warning(message)


def _warn_of_damage() -> None:
    _warn_once(f"The kernel cache in {_root()} has damaged files. They are being compiled again.")


class _Locator(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Any, source: str) -> None:
        self._py_file, self._lineno = source, function.__code__.co_firstlineno
        # Not named by path, so that installations of the same code share their kernels.
        self._folder = os.path.join(_root(), _source_digest(function.__module__))

    def get_cache_path(self) -> str:
        return self._folder

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        """With no trial write, so that a full or read-only cache is still read."""
        return cls(function, source)


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Each entry carries a checksum, and says what it is for.

    The index is written first, so after a failed write or a race it can name another entry's file.
    """

    def save(self, key: Any, data: Any) -> None:
        entry = serialize.dumps(data)
        super().save(key, (self._label(key), hashlib.sha256(entry).digest(), entry))

    def load(self, key: Any) -> Any:
        if (stored := super().load(key)) is None:
            return None
        label, checksum, entry = stored
        if hashlib.sha256(entry).digest() != checksum:
            raise ValueError("wrong checksum")
        return pickle.loads(entry) if label == self._label(key) else None

    def _label(self, key: Any) -> tuple[Any, ...]:
        return self._version, self._source_stamp, key

    def _load_index(self) -> dict[Any, str]:
        """A damaged index counts as empty, so that the next save replaces it."""
        try:
            index = super()._load_index()
            return {
                key: name
                for key, name in index.items()
                if name == self._data_name(int(name.split(".")[-2]))
            }
        except OSError:
            return {}
        except Exception:  # unpickling damaged bytes can raise anything
            _warn_of_damage()
            return {}


class _Results(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Results

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(
            self.cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp()
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            _warn_of_damage()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _saves.append(False)
            _warn_once(
                f"Kernels cannot be saved in {_root()} ({error.strerror}), so every start will "
                "compile them. Mend that, or set NUMBA_CACHE_DIR to another folder."
            )
        else:
            _saves.append(True)
