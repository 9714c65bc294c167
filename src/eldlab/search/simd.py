"""A numba type for four floats that are processed at once (SIMD), so loops over units use vector code.

    for j in columns(x):
        x[i, j] = min(x[i, j] + 0.5 * step[j], upper[j])

Here `j` stands for four neighbouring columns, and `x[i, j]` for their four values, called lanes. Rows are
padded to a multiple of four. Left to itself, LLVM spends more time on alias checks and loop remainders than
on a row of 6 to 40 units. These loops have neither, and they add in a fixed order. Everything here exists
only in compiled code.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, impl_ret_borrowed, iternext_impl
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, lower_cast, models, overload, register_model

LANES = 4
Lanes = Any  # for annotations: mypy cannot follow numba's types
Emit = Callable[..., Any]

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
WORDS = ir.VectorType(ir.IntType(64), LANES)
_INDEX = ir.IntType(64)
_FUSE = ("contract",)  # allows fused multiply-add, and no other change to floating-point arithmetic


class _NumbaSimdFloatsType(types.Type):  # type: ignore[misc]
    """The numba type of a SIMD vector of four floats."""

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


class _NumbaSimdMaskType(types.Type):  # type: ignore[misc]
    """The numba type of four booleans, the result of comparing two SIMD vectors."""

    pass


class _NumbaSimdColumnIndexType(types.Type):  # type: ignore[misc]
    """The numba type of an index that stands for four neighbouring columns of an array."""

    pass


class _NumbaSimdColumnIteratorType(types.SimpleIteratorType):  # type: ignore[misc]
    """The numba type of an iterator over the columns of an array, four at a time."""

    pass


lanes_type, _mask, _column = (
    _NumbaSimdFloatsType("lanes"),
    _NumbaSimdMaskType("mask"),
    _NumbaSimdColumnIndexType("column"),
)
_columns = _NumbaSimdColumnIteratorType("columns", _column)

for _kind, _llvm_type in (
    (_NumbaSimdFloatsType, DOUBLES),
    (_NumbaSimdMaskType, ir.VectorType(ir.IntType(1), LANES)),
    (_NumbaSimdColumnIndexType, _INDEX),
    (_NumbaSimdColumnIteratorType, ir.LiteralStructType([_INDEX.as_pointer(), _INDEX])),
):
    register_model(_kind)(lambda manager, kind, held=_llvm_type: models.PrimitiveModel(manager, kind, held))


def _broadcast(context: Any, builder: Any, source: Any, target: Any, number: Any) -> Any:
    number = context.cast(builder, number, source, types.float64)
    first = builder.insert_element(DOUBLES(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


lower_cast(types.Number, _NumbaSimdFloatsType)(_broadcast)


def _register_operation(
    function: Any, emit: Emit, *argument_types: Any, result_type: Any = lanes_type
) -> None:
    """Teach numba to compile `function` for these argument types, with `emit` generating the code.

    A plain number may be passed in place of a vector, as long as not all arguments are plain numbers.
    """

    def fits(given: Any, wanted: Any) -> bool:
        return given == wanted or (wanted is lanes_type and isinstance(given, types.Number))

    def generic(template: Any, given: tuple[Any, ...], keywords: Any) -> Any:
        are_all_scalars = all(isinstance(kind, types.Number) for kind in given)
        matches = (
            len(given) == len(argument_types)
            and not are_all_scalars
            and all(map(fits, given, argument_types))
        )
        return signature(result_type, *argument_types) if matches else None

    template = type("LanesTemplate", (AbstractTemplate,), {"key": staticmethod(function), "generic": generic})
    infer_global(function, types.Function(template))
    lower_builtin(function, *argument_types)(lambda context, builder, _, values: emit(builder, *values))


def _new_operation(emit: Emit, *argument_types: Any, result_type: Any = lanes_type) -> Callable[..., Any]:
    def compiled_only(*values: Any) -> Any:
        raise TypeError("Lanes exist in compiled code only.")

    _register_operation(compiled_only, emit, *argument_types, result_type=result_type)
    return compiled_only


def _llvm_intrinsic(name: str) -> Emit:
    def emit(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(DOUBLES, [DOUBLES])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v4f64"), [x])

    return emit


def _emit_total(builder: Any, x: Any) -> Any:
    a, b, c, d = (builder.extract_element(x, _INDEX(lane)) for lane in range(LANES))
    return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))


def _emit_exponent(builder: Any, x: Any) -> Any:
    biased = builder.lshr(builder.bitcast(x, WORDS), WORDS(52))
    shifted = builder.bitcast(builder.or_(biased, WORDS(0x433 << 52)), DOUBLES)  # 2^52 + the biased exponent
    return builder.fsub(shifted, DOUBLES(2.0**52 + 1023))


def _emit_power_of_two(builder: Any, whole: Any) -> Any:
    biased = builder.bitcast(builder.fadd(whole, DOUBLES(2.0**52 + 1023)), WORDS)
    return builder.bitcast(builder.shl(biased, WORDS(52)), DOUBLES)


_TWO = (lanes_type, lanes_type)
for _name, _code in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _register_operation(_operator, lambda b, x, y, code=_code: getattr(b, code)(x, y, flags=_FUSE), *_TWO)
for _name, _code in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
    _register_operation(
        getattr(operator, _name), lambda b, x, y, c=_code: b.fcmp_ordered(c, x, y), *_TWO, result_type=_mask
    )
_register_operation(operator.and_, lambda b, x, y: b.and_(x, y), _mask, _mask, result_type=_mask)
_register_operation(operator.or_, lambda b, x, y: b.or_(x, y), _mask, _mask, result_type=_mask)
_register_operation(operator.neg, lambda b, x: b.fneg(x), lanes_type)
_register_operation(abs, _llvm_intrinsic("fabs"), lanes_type)
# Both give their second argument when the first is NaN, so clipping also removes a NaN.
_register_operation(min, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y), *_TWO)
_register_operation(max, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y), *_TWO)

where = _new_operation(lambda b, mask, x, y: b.select(mask, x, y), _mask, *_TWO)
total = _new_operation(_emit_total, lanes_type, result_type=types.float64)
sqrt = _new_operation(_llvm_intrinsic("sqrt"), lanes_type)
nearest_whole = _new_operation(_llvm_intrinsic("rint"), lanes_type)
exponent = _new_operation(_emit_exponent, lanes_type)  # floor(log2(x)), for x > 0
power_of_two = _new_operation(_emit_power_of_two, lanes_type)  # for whole numbers from -1022 to 1023
first_unit = _new_operation(lambda b, column: column, _column, result_type=types.intp)
shift_column = _new_operation(
    lambda b, column, by: b.add(column, by), _column, types.intp, result_type=_column
)


@intrinsic  # type: ignore[untyped-decorator]
def columns(typing: Any, array: Any) -> Any:
    """Iterate over the columns of an array, four at a time."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        shape = context.make_array(array)(context, builder, values[0]).shape
        width = builder.extract_value(shape, array.ndim - 1)
        builder.assume(builder.icmp_signed(">", width, _INDEX(0)))
        return cgutils.make_anonymous_struct(builder, [cgutils.alloca_once_value(builder, _INDEX(0)), width])

    return _columns(array), emit


def _next_column(context: Any, builder: Any, _: Any, values: Any, result: Any) -> None:
    cursor, width = (builder.extract_value(values[0], part) for part in (0, 1))
    column = builder.load(cursor)
    builder.store(builder.add(column, _INDEX(LANES), flags=("nsw",)), cursor)
    result.set_valid(builder.icmp_signed("<", column, width))
    result.yield_(column)


lower_builtin("iternext", _NumbaSimdColumnIteratorType)(iternext_impl(RefType.UNTRACKED)(_next_column))


def tag_memory_access(builder: Any, access: Any, kind: str) -> Any:
    """Label a load or store, telling LLVM that memory accesses with different labels never overlap.

    This lets the state of a random generator stay in registers.
    """
    module = builder.module
    node = module.add_metadata([kind, module.add_metadata(["eldlab"]), _INDEX(0)])
    access.set_metadata("tbaa", module.add_metadata([node, node, _INDEX(0)]))
    return access


def _emit_address(context: Any, builder: Any, array: Any, index: Any, values: Any) -> Any:
    view = context.make_array(array)(context, builder, values[0])
    index_types, parts = (
        ([index], [values[1]]) if index == _column else (index, cgutils.unpack_tuple(builder, values[1]))
    )
    rows = [
        context.cast(builder, part, kind, types.intp)
        for part, kind in zip(parts[:-1], index_types, strict=False)
    ]
    pointer = cgutils.get_item_pointer(context, builder, array, view, [*rows, parts[-1]], wraparound=False)
    return builder.bitcast(pointer, DOUBLES.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _load(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _emit_address(context, builder, array, index, values)
        return tag_memory_access(builder, builder.load(address, align=8, typ=DOUBLES), "table")

    return lanes_type(array, index), emit


@intrinsic  # type: ignore[untyped-decorator]
def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        stored = context.cast(builder, values[2], value, lanes_type)
        tag_memory_access(
            builder,
            builder.store(stored, _emit_address(context, builder, array, index, values), align=8),
            "table",
        )
        return context.get_dummy_value()

    return types.none(array, index, value), emit


@intrinsic  # type: ignore[untyped-decorator]
def gather_from_rows(typing: Any, array: Any, rows: Any, column: Any) -> Any:
    """Read `array[rows, column]`, where each of the four lanes reads from a row of its own.

    The row of a lane is the integer part of its value in `rows`.
    """

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        view = context.make_array(array)(context, builder, values[0])
        picked = DOUBLES(None)
        for lane in map(_INDEX, range(LANES)):
            row = builder.fptosi(builder.extract_element(values[1], lane), _INDEX)
            place = [row, builder.add(values[2], lane)]
            address = cgutils.get_item_pointer(context, builder, array, view, place, wraparound=False)
            picked = builder.insert_element(
                picked, tag_memory_access(builder, builder.load(address), "table"), lane
            )
        return picked

    return lanes_type(array, rows, column), emit


@intrinsic  # type: ignore[untyped-decorator]
def row_of(typing: Any, array: Any, row: Any) -> Any:
    """Return `array[row]`, or the array itself if it has one dimension.

    This is an intrinsic because a `leaf` function cannot return a view of an array.
    """
    kind = signature(array.copy(ndim=1), array, row)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if array.ndim == 1:
            return impl_ret_borrowed(context, builder, array, values[0])
        return context.get_function(operator.getitem, kind)(builder, values)

    return kind, emit


def _is_lane_access(array: Any, index: Any) -> bool:
    parts = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
    is_table = isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"
    return is_table and len(parts) == array.ndim and parts[-1] == _column


def _getitem(array: Any, index: Any) -> Any:
    return (lambda array, index: _load(array, index)) if _is_lane_access(array, index) else None


def _setitem(array: Any, index: Any, value: Any) -> Any:
    return (
        (lambda array, index, value: _store(array, index, value)) if _is_lane_access(array, index) else None
    )


for _operator, _chooser in ((operator.getitem, _getitem), (operator.setitem, _setitem)):
    overload(_operator, jit_options={"forceinline": True, "_nrt": False}, strict=False)(_chooser)
