"""Short vectors that live in registers, with the arithmetic of numbers.

Code that is written for one number thus compiles for several at once, and gives each the bits
that it would get alone. The length is part of the type, and is taken from that of a tuple.

A vector is made of *parts* whose lengths are powers of two, since LLVM would take any other apart
in each turn of a loop.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from featgraph.kernels.jit import INLINED, LINE, helper, prefetch


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any, length: int) -> None:
        self.number, self.length = number, length
        self.parts = [1 << bit for bit in reversed(range(length.bit_length())) if length >> bit & 1]
        super().__init__(f"vector({number}, {length})")


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        number = manager.lookup(kind.number).get_value_type()
        parts = [ir.VectorType(number, length) for length in kind.parts]
        super().__init__(manager, kind, ir.LiteralStructType(parts))


class _Vectors(types.Type):  # type: ignore[misc]
    def __init__(self, vector: _Vector) -> None:
        self.vector = vector
        super().__init__(f"vectors({vector})")


@register_model(_Vectors)
class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vectors) -> None:
        number = manager.lookup(kind.vector.number).get_value_type()
        super().__init__(manager, kind, number.as_pointer())


def _parts(context: Any, builder: Any, value: Any, kind: Any, to: _Vector) -> Iterator[Any]:
    """Those of a vector in some precision, or of one with a number in every lane."""
    for place, part in enumerate(context.get_value_type(to).elements):
        if not isinstance(kind, _Vector):
            number = context.cast(builder, value, kind, to.number)
            first = builder.insert_element(ir.Constant(part, None), number, cgutils.int32_t(0))
            zeros = ir.Constant(ir.VectorType(cgutils.int32_t, part.count), None)
            yield builder.shuffle_vector(first, first, zeros)
        elif kind == to:
            yield builder.extract_value(value, place)
        else:
            convert = builder.fpext if to.number == types.float64 else builder.fptrunc
            yield convert(builder.extract_value(value, place), part)


def _joined(builder: Any, parts: Iterable[Any]) -> Any:
    return cgutils.make_anonymous_struct(builder, list(parts))


def _conversion(argument: int) -> Callable[..., Any]:
    """The code of an intrinsic that gives one of its arguments as a vector of another kind."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = arguments[argument], signature.args[argument]
        return _joined(builder, _parts(context, builder, *given, signature.return_type))

    return generate


def _define(function: Callable[..., Any], instruction: str, *in_place: Callable[..., Any]) -> None:
    """As between numbers, the result has 32 bits only if both sides have."""

    def typed(_typing_context: Any, left: Any, right: Any) -> Any:
        numbers = {getattr(side, "number", side) for side in (left, right)}
        length = (left if isinstance(left, _Vector) else right).length
        result = _Vector(types.float32 if numbers == {types.float32} else types.float64, length)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            sides = zip(arguments, signature.args, strict=True)
            parts = (_parts(context, builder, value, kind, result) for value, kind in sides)
            return _joined(builder, map(getattr(builder, instruction), *parts))

        return result(left, right), generate

    operation = intrinsic(typed)

    def choose(left: Any, right: Any) -> Any:
        is_ours = isinstance(left, _Vector) or isinstance(right, _Vector)
        return (lambda left, right: operation(left, right)) if is_ours else None

    for one in (function, *in_place):
        overload(one, **INLINED)(choose)


_define(operator.add, "fadd", operator.iadd)
_define(operator.sub, "fsub", operator.isub)
_define(operator.mul, "fmul", operator.imul)
_define(operator.truediv, "fdiv", operator.itruediv)


@intrinsic  # type: ignore[untyped-decorator]
def _root(_typing_context: Any, value: Any) -> Any:
    def root(builder: Any, part: Any) -> Any:
        name = f"llvm.sqrt.v{part.type.count}f{value.number.bitwidth}"
        shape = ir.FunctionType(part.type, [part.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [part])

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        parts = _parts(context, builder, arguments[0], value, value)
        return _joined(builder, (root(builder, part) for part in parts))

    return value(value), generate


@overload(math.sqrt, **INLINED)  # type: ignore[untyped-decorator]
def _choose_root(value: Any) -> Any:
    return (lambda value: _root(value)) if isinstance(value, _Vector) else None


def _filled(_typing_context: Any, lanes: Any, value: Any) -> Any:
    return _Vector(types.float64, len(lanes))(lanes, value), _conversion(1)


# A vector of doubles, as long as the tuple, with a number in each lane or with another's numbers.
filled: Callable[[tuple[int, ...], Any], Any] = intrinsic(_filled)


def _as_vectors(_typing_context: Any, lanes: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[1]).data

    return _Vectors(_Vector(array.dtype, len(lanes)))(lanes, array), generate


# An array as one of vectors that are as long as the tuple. It can only be indexed.
as_vectors: Callable[[tuple[int, ...], NDArray[Any]], Any] = intrinsic(_as_vectors)


def _addresses(
    context: Any, builder: Any, vector: _Vector, start: Any, index: Any
) -> Iterator[Any]:
    """Those of the parts of a vector in an array."""
    address = builder.gep(start, [builder.mul(index, index.type(vector.length))])
    for part in context.get_value_type(vector).elements:
        yield builder.bitcast(address, part.as_pointer())
        address = builder.gep(address, [index.type(part.count)])


@intrinsic  # type: ignore[untyped-decorator]
def _load(_typing_context: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, array.vector, *arguments)
        return _joined(builder, (builder.load(address, align=4) for address in addresses))

    return array.vector(array, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _store(_typing_context: Any, array: Any, _index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        parts = _parts(context, builder, arguments[2], value, array.vector)
        addresses = _addresses(context, builder, array.vector, *arguments[:2])
        for part, address in zip(parts, addresses, strict=True):
            builder.store(part, address, align=4)

    return types.void(array, types.int64, value), generate


@overload(operator.getitem, **INLINED)  # type: ignore[untyped-decorator]
def _choose_load(array: Any, _index: Any) -> Any:
    return (lambda array, _index: _load(array, _index)) if isinstance(array, _Vectors) else None


@overload(operator.setitem, **INLINED)  # type: ignore[untyped-decorator]
def _choose_store(array: Any, _index: Any, _value: Any) -> Any:
    is_ours = isinstance(array, _Vectors)
    return (lambda array, _index, _value: _store(array, _index, _value)) if is_ours else None


@helper
def prefetch_floats(floats: NDArray[Any], first: int, count: int) -> None:
    """Start loading some floats that lie side by side."""
    for offset in range(0, count - 1, LINE):
        prefetch(floats, first + offset)
    prefetch(floats, first + count - 1)
