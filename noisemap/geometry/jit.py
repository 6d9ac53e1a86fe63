"""How functions are compiled, and where the machine code is kept between runs."""

import hashlib
import os
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, overload

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array; compiled code passes it as a bare pointer

widen = cast(Callable[[Any], int], np.int64)  # numba's int() would leave a 32-bit field as it is
FULL = -1  # returned in place of a count when a workspace array is too short

# Without numba's runtime nothing can be allocated, and no array is reference-counted.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Unpacking Python's arguments is more code than most of these functions, so only those that Python calls get it.
INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
# Named one by one: fastmath=True would also assume that nothing is infinite.
_VECTOR_FLAGS = {"contract", "arcp", "nsz"}


def record(**fields: Any) -> np.dtype:
    """Return an aligned structured type whose fields read as attributes, with and without the compiler."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def compiled(function: Function) -> Function:
    """Compile with strict floating point, on which the orientation tests rely. Python cannot call the result."""
    return cast(Function, numba.njit(function, fastmath=False, **INNER_OPTIONS))


def inlined(function: Function) -> Function:
    """Like `compiled`, and copied into every caller."""
    return cast(Function, numba.njit(function, fastmath=False, forceinline=True, **INNER_OPTIONS))


def merged(function: Function) -> Function:
    """Compile as part of the caller's source.

    LLVM optimises all that a function calls once more at each level, so one level less high up saves 8 s.
    """
    return cast(Function, numba.njit(function, inline="always", **INNER_OPTIONS))


def vectorised(function: Function) -> Function:
    """Compile arithmetic that runs in vector lanes, and copy it into every caller."""
    return cast(Function, numba.njit(function, fastmath=_VECTOR_FLAGS, forceinline=True, **_OPTIONS))


def summing(function: Function) -> Function:
    """Compile a loop whose sum may be formed in any order, and so in vector lanes.

    That order differs between code that is fresh and code from the disk. Sum single-precision terms in double precision
    and round the result, so that the first run draws the same samples as the next.
    """
    return cast(Function, numba.njit(function, fastmath={"reassoc"}, **INNER_OPTIONS))


def prefetch(array: np.ndarray, index: int) -> None:
    """Have the processor fetch an element that may be needed next. Any index will do, even one beyond the array."""


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address, word = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t), cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, into all caches, data

    return numba.void(array, numba.int64), generate


overload(prefetch, inline="always", strict=False)(lambda array, index: lambda array, index: _prefetch(array, index))  # type: ignore[call-arg]


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    dispatcher: Any = numba.njit(function, fastmath=False, **_OPTIONS)
    folder = cache_folder()
    config: Any = numba.config
    if folder is not None and not config.DISABLE_JIT:
        # numba reads the folder once, here; restoring it leaves the user's own numba code alone.
        before, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            config.CACHE_DIR = before
        _forgive_damage(dispatcher._cache)
    return cast(Function, dispatcher)


def _forgive_damage(stored: Any) -> None:
    """Have machine code compiled anew if its files are damaged, as after a power cut, and used if it cannot be kept."""
    load, save = stored.load_overload, stored.save_overload

    def load_or_forget(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                stored.flush()
            return None

    def try_to_save(*arguments: Any) -> None:
        with suppress(OSError, EOFError):
            save(*arguments)

    stored.load_overload, stored.save_overload = load_or_forget, try_to_save


@cache
def cache_folder() -> Path | None:
    """Return a writable folder for the machine code, or None if there is none.

    numba watches only the file of the cached function, so the folder is named after all compiled sources.
    """
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    for part in ("acoustics", "geometry", "kernels"):
        for source in sorted((package / part).rglob("*.py")):
            digest.update(source.read_bytes())
    for root in (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir("noisemap"), package / "__pycache__"):
        if root:
            folder = Path(root, digest.hexdigest()[:16])
            try:
                folder.mkdir(parents=True, exist_ok=True)
                probe = folder / secrets.token_hex(4)  # on Windows, tempfile would retry a refusal for hours
                probe.open("x").close()
                probe.unlink()
            except OSError:
                continue
            return folder
    return None
