"""Scratch space for what is too large to hold in memory while the files are read."""

import io
import secrets
import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from typing import IO, Any

import numpy as np

from ..core.config import Config
from ..core.errors import InputError, ResourceError
from ..core.redaction import without_secrets
from ..core.sharding import Part, map_arrays
from .files import room_on_disk

MEMORY_BYTES = 2**25
"""A spill keeps this much in memory, so that a small catalog needs no disk."""
_KEY_BYTES = 32
_AES_BLOCK_BYTES = 16


class Spill:
    """Bytes that are appended once, and read back by their offset.

    Beyond `MEMORY_BYTES` they go to `[compute] store`, or else to a file in the workspace. That
    file has no name, so not even a killed process leaves it behind. The space is freed by `close`,
    or when nothing refers to the spill any more. One that `encrypts` is for files as they were
    exported, which may name customers: its key never leaves memory.
    """

    def __init__(self, config: Config, *, encrypts: bool = False) -> None:
        self.size = 0
        self._config = config
        self._key = secrets.token_bytes(_KEY_BYTES) if encrypts else None
        self._starts: list[int] = []
        """The offset of each chunk that was appended."""
        self._in_memory: list[np.ndarray] = []
        """The first chunks."""
        self._lock = threading.Lock()
        self._resources = ExitStack()
        self._resources.callback(self._in_memory.clear)
        self.close = weakref.finalize(self, self._resources.close)

    def append(self, content: bytes | np.ndarray) -> int:
        """Append bytes or an array's content, and return their offset."""
        chunk = _as_bytes(content)
        if len(chunk) == 0:
            return self.size
        with self._lock, self._reporting_faults():
            start = self.size
            if start + len(chunk) <= MEMORY_BYTES:
                self._in_memory.append(chunk.copy())
            elif self._config.compute.store:
                filesystem, folder = self._store
                filesystem.pipe_file(f"{folder}/{start}", self._ciphered(chunk, start).tobytes())
            else:
                self._file.seek(start)
                self._file.write(self._ciphered(chunk, start).data)
                self._file.flush()
            self._starts.append(start)
            self.size += len(chunk)
        return start

    def read_into(self, target: np.ndarray, start: int) -> np.ndarray:
        """Fill a contiguous array with the bytes from offset `start` on, and return it."""
        assert self.close.alive
        unfilled = _as_bytes(target)
        with self._lock, self._reporting_faults():
            while len(unfilled):
                number = bisect_right(self._starts, start) - 1
                stop = self._starts[number + 1] if number + 1 < len(self._starts) else self.size
                assert start < stop
                self._read_chunk(number, start, unfilled[: stop - start])
                unfilled = unfilled[stop - start :]
                start = stop
        return target

    def keep(self, part: Part) -> Callable[[], Part]:
        """Move a part's arrays here, and return a function that gives the part again."""
        places = []

        def move(values: np.ndarray) -> np.ndarray:
            places.append((self.append(values), values.shape))
            return np.empty(0, values.dtype)

        hollow = map_arrays(move, part)

        def restore() -> Part:
            remaining = iter(places)

            def read(empty: np.ndarray) -> np.ndarray:
                start, shape = next(remaining)
                return self.read_into(np.empty(shape, empty.dtype), start)

            return map_arrays(read, hollow)

        return restore

    def _read_chunk(self, number: int, start: int, target: np.ndarray) -> None:
        """Fill `target` with bytes that all lie in one chunk."""
        skipped = start - self._starts[number]
        if number < len(self._in_memory):
            target[:] = self._in_memory[number][skipped : skipped + len(target)]
            return
        if self._config.compute.store:
            filesystem, folder = self._store
            path = f"{folder}/{self._starts[number]}"
            content = filesystem.cat_file(path, start=skipped, end=skipped + len(target))
            target.data[:] = content
        else:
            self._file.seek(start)
            if self._file.readinto(target.data) != len(target):
                raise OSError("the file is cut short")
        if self._key:
            target[:] = self._ciphered(target, start)

    def _ciphered(self, content: np.ndarray, start: int) -> np.ndarray:
        """Encrypt or decrypt the bytes at an offset, if there is a key. AES-CTR does both alike."""
        if self._key is None:
            return content
        from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

        block, skipped = divmod(start, _AES_BLOCK_BYTES)
        counter = modes.CTR(block.to_bytes(_AES_BLOCK_BYTES))
        cipher = Cipher(algorithms.AES(self._key), counter).encryptor()
        cipher.update(bytes(skipped))
        return _as_bytes(cipher.update(content.data))

    @cached_property
    def _file(self) -> Any:
        self._config.root.mkdir(parents=True, exist_ok=True)
        file = tempfile.TemporaryFile(dir=self._config.root)  # noqa: SIM115
        self._resources.callback(_regardless, file.close)
        return file

    @cached_property
    def _store(self) -> tuple[Any, str]:
        """The store's file system, and this spill's own folder in it."""
        import fsspec

        try:
            filesystem, root = fsspec.url_to_fs(self._config.compute.store)
        except (ImportError, ValueError) as error:
            raise InputError(f"{self._config.file.name}, [compute] store: {error}") from None
        folder = f"{root.rstrip('/')}/scratch-{secrets.token_hex(8)}"
        self._resources.callback(_regardless, filesystem.rm, folder, recursive=True)
        filesystem.makedirs(folder, exist_ok=True)
        return filesystem, folder

    @contextmanager
    def _reporting_faults(self) -> Iterator[None]:
        """Turn a fault of the disk or the store into a `ResourceError` that holds no secret."""
        store = self._config.compute.store
        place = without_secrets(store) if store else self._config.root
        try:
            with room_on_disk(place):
                yield
        except (InputError, ResourceError, AssertionError, MemoryError):
            raise
        except Exception as error:  # Each file system has errors of its own, which quote its URL.
            cause = getattr(error, "strerror", None) or type(error).__name__
            raise ResourceError(
                f"{place}: cannot hold the scratch files of a large catalog ({cause}).\n"
                'Check your access to it, or name another place with [compute] store = "...".'
            ) from None


class _SpilledFile(io.RawIOBase):
    """A stretch of a spill, as a file to read."""

    def __init__(self, spill: Spill, start: int) -> None:
        self._spill = spill
        self._start = start
        self._size = spill.size - start
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        target = np.frombuffer(buffer, np.uint8)[: max(self._size - self._position, 0)]
        self._spill.read_into(target, self._start + self._position)
        self._position += len(target)
        return len(target)


def spilled_file(spill: Spill, start: int) -> IO[bytes]:
    """Open, as a file, all that has been appended from offset `start` on."""
    return io.BufferedReader(_SpilledFile(spill, start))


def _as_bytes(content: bytes | np.ndarray) -> np.ndarray:
    """Return the bytes as a flat array, which shares the memory of a contiguous one."""
    if isinstance(content, np.ndarray):
        return np.ascontiguousarray(content).reshape(-1).view(np.uint8)
    return np.frombuffer(content, np.uint8)


def _regardless(free: Callable[..., Any], *arguments: Any, **named: Any) -> None:
    """Free scratch space. A fault in that must not hide the one that ended the reading."""
    with suppress(Exception):
        free(*arguments, **named)
