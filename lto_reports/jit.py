"""Loops that Numba compiles when they are first called, and the values that they work on.

Compiled code takes NumPy arrays and named tuples of them, and releases the interpreter's lock while it runs.
It cannot allocate memory, and it knows a name, such as a symbol or an MPID, by a number.
"""

import threading
from collections.abc import Callable
from functools import cache, wraps
from importlib import import_module
from inspect import isfunction
from typing import Any, ParamSpec, TypeVar

import numpy as np
import polars as pl

from .jit_cache import LoopCache

Array = np.ndarray[Any, Any]
Record = Any  # one element of a structured array. Its fields are attributes, and setting one sets the array.

EMPTY = -(2**63)  # stands for an empty cell, and is below any number
HIGHEST = 2**63 - 1
NONE = 0  # the number of no name, and of no record

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Class = TypeVar("_Class", bound=type)

_CACHE_LINE_BYTES = 64
# No compiled code allocates, so Numba need not count references to arrays, which would take most of the time.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_lock = threading.Lock()
_not_yet_registered: list[tuple[Callable[..., Any], type | None]] = []  # with its class, if it is a method


def inlined(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A function that compiled code may call. Called from Python, it is an ordinary function."""
    _not_yet_registered.append((function, None))
    return function


def with_inlined_methods(named_tuple: _Class) -> _Class:
    """A named tuple whose public methods compiled code may call.

    Numba tells such methods apart by name alone, so no two of these classes may have one of the same name.
    """
    for name, method in vars(named_tuple).items():
        if isfunction(method) and not name.startswith("_"):
            _not_yet_registered.append((method, named_tuple))
    return named_tuple


def compiled(loop: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A loop that Python calls."""

    @wraps(loop)
    def call(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        with _lock:
            machine_code = _machine_code(loop)
        result: _Result = machine_code(*arguments, **named)
        return result

    return call


def choose(condition: Any, if_true: Any, otherwise: Any) -> Any:
    """A choice that can be made of numbers in compiled code, and of columns in Polars."""
    return pl.when(condition).then(if_true).otherwise(otherwise)


def prefetch(array: Any, index: int) -> None:
    """Start to bring an element into the processor's cache. It changes nothing, and any index is safe."""


def as_array(column: pl.Series, empty: int = EMPTY) -> Array:
    """A column of numbers or flags, with `empty` for null."""
    return read_only((column.fill_null(empty) if column.null_count() else column).to_numpy())


def read_only(array: Array) -> Array:
    """Some columns cannot be written to anyway, and a loop would be compiled again for each mixture."""
    view = array.view()
    view.flags.writeable = False
    return view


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
        for offset_bytes in range(0, size_bytes, _CACHE_LINE_BYTES):
            builder.call(instruction, [builder.gep(start, [word(offset_bytes)]), word(0), word(3), word(1)])
        return context.get_dummy_value()

    def choose_a_number(condition: Any, if_true: Any, otherwise: Any) -> Any:
        return if_true if condition else otherwise

    numba.extending.type_callable(prefetch)(lambda _: lambda array, index: numba.types.none)
    _register(numba, choose, choose_a_number, None)
    return numba


def _register(numba: Any, called: Callable[..., Any], code: Callable[..., Any], owner: type | None) -> None:
    @wraps(code)
    def code_for(*types: Any) -> Any:
        return code if owner is None or types[0].instance_class is owner else None

    options = {"jit_options": {"forceinline": True, **_OPTIONS}, "strict": False}
    if owner is None:
        numba.extending.overload(called, **options)(code_for)
    else:
        numba.extending.overload_method(numba.types.BaseNamedTuple, called.__name__, **options)(code_for)


@cache
def _machine_code(loop: Callable[..., Any]) -> Callable[..., Any]:
    numba = _numba()
    while _not_yet_registered:
        function, owner = _not_yet_registered.pop()
        _register(numba, function, function, owner)
    return LoopCache(numba, loop, {"nogil": True, **_OPTIONS})
