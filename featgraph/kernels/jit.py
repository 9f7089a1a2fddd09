"""How kernels are compiled, and the few machine operations that numba lacks."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from featgraph.kernels.cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Flags = NDArray[np.bool_]
Words = NDArray[np.uint32]

LINE = 16  # 32-bit words in a cache line

# Kernels allocate nothing, so they can do without reference counts (`_nrt`), whose atomic
# updates would cost more than the arithmetic. The NumPy error model drops division checks.
# `_nrt` and the classes of cache.py are private to numba, so pyproject.toml bounds its version.
OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy"}
# Those of an overload that is compiled into its callers.
INLINED: dict[str, Any] = {"jit_options": OPTIONS | {"forceinline": True}, "strict": False}


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function that Python calls, and keep the result between runs."""
    compiled = numba.njit(**OPTIONS, **options, no_cfunc_wrapper=True)(function)
    compiled._cache = cache_for(function)
    return cast(Function, compiled)


def summing(function: Function) -> Function:
    """A kernel that may add up in any order, so that it can use vector instructions."""
    return kernel(function, fastmath={"reassoc"})


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **OPTIONS)(function))


def _prefetch(_typing_context: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        for_reading, all_levels, data_cache = (cgutils.int32_t(flag) for flag in (0, 3, 1))
        builder.call(function, [address, for_reading, all_levels, data_cache])

    return numba.void(array, numba.int64), generate


# Start loading array[index] into the cache. An index out of bounds is harmless.
prefetch: Callable[[NDArray[Any], int], None] = intrinsic(_prefetch)


def _first_match(_typing_context: Any, words: Any, _start: Any, _key: Any, _lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array, offset, wanted, allowed = arguments
        vector = ir.VectorType(cgutils.int32_t, LINE)
        data = context.make_array(words)(context, builder, array).data
        pointer = builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())
        line, zeros = builder.load(pointer, align=4), ir.Constant(vector, None)
        first = builder.insert_element(
            zeros, builder.trunc(wanted, cgutils.int32_t), cgutils.int32_t(0)
        )
        keys = builder.shuffle_vector(first, zeros, zeros)
        hits = builder.or_(*(builder.icmp_unsigned("==", line, other) for other in (keys, zeros)))
        bits = builder.zext(builder.bitcast(hits, ir.IntType(LINE)), allowed.type)
        bits = builder.or_(builder.and_(bits, allowed), allowed.type(1 << LINE))
        return builder.cttz(bits, cgutils.true_bit)

    return numba.int64(words, numba.int64, numba.int64, numba.int64), generate


# The place of the first word of words[start : start + LINE] that is `key` or 0, among those whose
# bit is set in `lanes`; LINE if there is none. One vector comparison, and no branch to mispredict.
first_match: Callable[[Words, int, int, int], int] = intrinsic(_first_match)


def _add_line(_typing_context: Any, total: Any, _to: Any, _by: Any, x: Any, _at: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), LINE)
        to, at = (
            builder.bitcast(
                builder.gep(context.make_array(kind)(context, builder, array).data, [offset]),
                vector.as_pointer(),
            )
            for kind, array, offset in ((total, *arguments[:2]), (x, *arguments[3:]))
        )
        first = builder.insert_element(ir.Constant(vector, None), arguments[2], cgutils.int32_t(0))
        zeros = ir.Constant(ir.VectorType(cgutils.int32_t, LINE), None)
        scaled = builder.fmul(
            builder.shuffle_vector(first, first, zeros), builder.load(at, align=4)
        )
        builder.store(builder.fadd(builder.load(to, align=4), scaled), to, align=4)

    return numba.void(total, numba.int64, numba.float32, x, numba.int64), generate


# total.flat[to : to + LINE] += by * x.flat[at : at + LINE], as one vector operation.
add_line: Callable[[Floats, int, float, Floats, int], None] = intrinsic(_add_line)
