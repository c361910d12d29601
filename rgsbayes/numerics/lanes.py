"""Sixteen float32 numbers that compiled code holds in vector registers.

Numba vectorises long loops by itself, but the likelihood's inner loops are only this wide. The
operations here are LLVM's own, so they compile for any processor. Where lanes are complex, the
first eight are the real parts and the last eight the imaginary ones.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model
from numpy.typing import NDArray

from rgsbayes.numerics.compiled import IS_COMPILING, inlined

#: An intrinsic is called without the first argument that it is defined with.
intrinsic: Callable[[Callable], Callable] = extending.intrinsic

WIDTH = 16
HALF = WIDTH // 2
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_FUSED = ("contract",)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _Lanes()
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(first, second, mask)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return _shuffled(builder, first, first, [0] * WIDTH)


def _row_pointer(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _is_plain(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """The lanes of a contiguous array that is taken as [row, lane]. The row is not checked."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_row_pointer(context, builder, array, *values), align=4)

    return (_LANES(array, types.intp), emit) if _is_plain(array) else None


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _row_pointer(context, builder, array, *values[:2]), align=4)

    return (types.void(array, types.intp, _LANES), emit) if _is_plain(array) else None


@intrinsic
def zeros(_: Any) -> Any:
    """Zero in every lane."""
    return _LANES(), lambda *_: _VECTOR(None)


@intrinsic
def turned(_: Any, lanes: Any) -> Any:
    """Complex lanes times −i."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        order = [*range(HALF, WIDTH), *range(WIDTH, WIDTH + HALF)]
        return _shuffled(builder, values[0], builder.fneg(values[0]), order)

    return _LANES(_LANES), emit


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of all lanes."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _VECTOR])
        name = f"llvm.vector.reduce.fadd.v{WIDTH}f32"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [ir.FloatType()(-0.0), values[0]], fastmath=("reassoc",))

    return types.float32(_LANES), emit


@intrinsic
def totals(_: Any, first: Any, second: Any) -> Any:
    """The sum of all lanes, for each of two. One at a time would take nearly twice as long."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lower = [*range(HALF), *range(WIDTH, WIDTH + HALF)]
        first, second = values
        halves = (_shuffled(builder, first, second, [i + by for i in lower]) for by in (0, HALF))
        sums = builder.fadd(*halves)
        for gap in (4, 2, 1):
            sums = builder.fadd(
                sums, _shuffled(builder, sums, sums, [i ^ gap for i in range(WIDTH)])
            )
        both = [builder.extract_element(sums, ir.IntType(32)(lane)) for lane in (0, HALF)]
        return context.make_tuple(builder, signature.return_type, both)

    return types.UniTuple(types.float32, 2)(_LANES, _LANES), emit


def _define(python_operator: Callable, instruction: str) -> None:
    """Let an operator act lane by lane. A number stands for itself in every lane."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            operands = [_as_lanes(context, builder, *pair) for pair in pairs]
            return getattr(builder, instruction)(*operands, flags=_FUSED)

        return _LANES(left, right), emit

    @overload(python_operator, jit_options={"forceinline": True})
    def _(left, right):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def whole_lanes(count: int) -> int:
    """The least multiple of `WIDTH` that holds so many."""
    return count + -count % WIDTH


def padded_to_lanes(values: NDArray) -> NDArray:
    """With zeros after the last axis's own values, up to `whole_lanes`."""
    spare = -values.shape[-1] % WIDTH
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, spare)]) if spare else values


@inlined
def aligned_rows(count: int) -> NDArray[np.float32]:
    """Room for this many rows of lanes, none of which straddles two cache lines."""
    room = np.empty((count + 1) * WIDTH, np.float32)
    first = -np.int64(room.ctypes.data) // 4 % WIDTH
    return room[first : first + count * WIDTH].reshape(count, WIDTH)


def aligned_copy(lanes: NDArray) -> NDArray[np.float32]:
    """A float32 copy of an array [..., lane], in `aligned_rows`."""
    rows = aligned_rows(lanes.size // WIDTH).reshape(lanes.shape)
    rows[...] = lanes
    return rows


@inlined
def add_row(target: NDArray, row: int, weight: float, source: NDArray, source_row: int) -> None:
    """target[row] += weight × source[source_row]: quickly if the rows fill whole lanes."""
    if not IS_COMPILING:
        target[row] += np.float32(weight) * source[source_row]
    elif target.shape[1] == WIDTH:
        store(target, row, load(target, row) + load(source, source_row) * weight)
    elif target.shape[1] % WIDTH == 0:
        groups = target.shape[1] // WIDTH
        for group in range(groups):
            at = row * groups + group
            store(target, at, load(target, at) + load(source, source_row * groups + group) * weight)
    elif target.shape[1] == 1:
        target[np.uint64(row), 0] += np.float32(weight) * source[np.uint64(source_row), 0]
    else:
        share = np.float32(weight)
        for column in range(target.shape[1]):
            target[np.uint64(row), column] += share * source[np.uint64(source_row), column]


@inlined
def add_rows(target: NDArray, row: int, weights: NDArray, source: NDArray, first: int) -> None:
    """`add_row` for the rows from ``first`` on. Their sum stays in a register if it can."""
    if IS_COMPILING and target.shape[1] == WIDTH:
        lanes = load(target, row)
        for each in range(len(weights)):
            lanes = lanes + load(source, first + each) * weights[each]
        store(target, row, lanes)
    else:
        for each in range(len(weights)):
            add_row(target, row, weights[each], source, first + each)
