"""Two ways to call a leaf that keep the first start short.

numba compiles every function that a kernel names, even in a branch never taken, and compiles the whole of a
callee again into each caller, and each caller of that.
"""

from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def call_either(
    typing: Any, option: Any, if_none: Any, its_arguments: Any, otherwise: Any, other_arguments: Any
) -> Any:
    """The first leaf if `option` is None, and else the second. Only that one is compiled."""
    is_none = option == types.none
    function, arguments = (if_none, its_arguments) if is_none else (otherwise, other_arguments)
    called = typing.resolve_function_type(function, tuple(arguments), {})

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        given = cgutils.unpack_tuple(builder, values[2 if is_none else 4])
        return context.get_function(function, called)(builder, given)

    return types.none(option, if_none, its_arguments, otherwise, other_arguments), emit


def address_of(function: Any, *arguments: Any) -> int:
    """Of its code for arguments of these types. It holds in this process only."""
    kinds = tuple(map(numba.typeof, arguments))
    function.compile(kinds)
    compiled = function.overloads[kinds]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@intrinsic  # type: ignore[untyped-decorator]
def call_by_address(typing: Any, address: Any, arguments: Any) -> Any:
    """`arguments` is a tuple, of just the types that `address_of` got. No result or error comes back."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, tuple(arguments)
        function = builder.inttoptr(values[0], convention.get_function_type(types.none, kinds).as_pointer())
        convention.call_function(
            builder, function, types.none, kinds, cgutils.unpack_tuple(builder, values[1])
        )
        return context.get_dummy_value()

    return types.none(address, arguments), emit
