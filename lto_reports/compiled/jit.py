"""Compiles a loop when it is first called, and keeps the machine code for later runs."""

import hashlib
import os
import threading
from collections.abc import Callable
from functools import cache, wraps
from importlib import import_module
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_PACKAGE = Path(__file__).parents[1]
_CACHE_LINE_BYTES = 64
_lock = threading.Lock()
_not_yet_registered: list[Callable[..., Any]] = []
# No compiled code allocates, so Numba need not count references to arrays, which would take most of the time.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def inlined(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A function that compiled code may call. Called from Python, it is an ordinary function."""
    _not_yet_registered.append(function)
    return function


def compiled(loop: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A loop that Python calls."""

    @wraps(loop)
    def call(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        with _lock:
            machine_code: Callable[_Arguments, _Result] = _compile(loop)
        return machine_code(*arguments, **named)

    return call


def prefetch(array: Any, index: int) -> None:
    """Start to bring an element into the processor's cache. It changes nothing, and any index is safe."""


@cache
def _numba() -> Any:
    numba: Any = import_module("numba")  # here, since most commands run no loop and it is slow to import
    ir: Any = import_module("llvmlite.ir")

    @numba.extending.lower_builtin(prefetch, numba.types.Array, numba.types.Integer)  # type: ignore[untyped-decorator]
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.gep(first, [context.cast(builder, arguments[1], signature.args[1], numba.intp)])
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        type_ = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        instruction = builder.module.declare_intrinsic("llvm.prefetch", [pointer], type_)
        start, size_bytes = builder.bitcast(address, pointer), context.get_abi_sizeof(address.type.pointee)
        for offset_bytes in {*range(0, size_bytes, _CACHE_LINE_BYTES), (size_bytes - 1) * (size_bytes > 8)}:
            builder.call(instruction, [builder.gep(start, [word(offset_bytes)]), word(0), word(3), word(1)])
        return context.get_dummy_value()

    numba.extending.type_callable(prefetch)(lambda _: lambda array, index: numba.types.none)
    return numba


@cache
def _compile(loop: Callable[..., Any]) -> Any:
    numba = _numba()
    while _not_yet_registered:
        numba.extending.register_jitable(forceinline=True, **_OPTIONS)(_not_yet_registered.pop())
    folder, usual_folder = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return numba.njit(loop, nogil=True, cache=folder is not None, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = usual_folder


@cache
def _cache_folder() -> Path | None:
    """The first place that can be written to. With none, each process compiles for itself."""
    # Numba sees a change to a loop's own file, but not to a function or constant that it takes from another.
    sources = sorted(
        path for name in ("compiled", "rule531", "tables") for path in (_PACKAGE / name).rglob("*.py")
    )
    name = "numba-" + hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in (
        os.environ.get("NUMBA_CACHE_DIR"),
        _PACKAGE / "__pycache__",
        Path(user_cache, "lto-reports"),
    ):
        if root and (folder := Path(root, name)).is_absolute() and _is_writable(folder):
            return folder
    return None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
