"""Indirect calls between compiled functions, which keep the compilation time short.

numba compiles every function that a kernel names, even in a branch that is never taken. It also compiles the
whole of a called function again into each of its callers, and into each of theirs.
"""

from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def call_either(
    typing: Any, option: Any, if_none: Any, none_arguments: Any, otherwise: Any, other_arguments: Any
) -> Any:
    """Call `if_none` when `option` is None, and `otherwise` when it is not, each with its tuple of arguments.

    Both are `leaf` functions. The choice is made from the type of `option`, so only one of them is compiled.
    """
    is_none = option == types.none
    function, arguments = (if_none, none_arguments) if is_none else (otherwise, other_arguments)
    call_signature = typing.resolve_function_type(function, tuple(arguments), {})

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        given = cgutils.unpack_tuple(builder, values[2 if is_none else 4])
        return context.get_function(function, call_signature)(builder, given)

    return types.none(option, if_none, none_arguments, otherwise, other_arguments), emit


def address_of(function: Any, *arguments: Any) -> int:
    """Compile a function for the types of these arguments, and return the address of its machine code.

    The address is valid only in this process.
    """
    argument_types = tuple(map(numba.typeof, arguments))
    function.compile(argument_types)
    compiled = function.overloads[argument_types]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@intrinsic  # type: ignore[untyped-decorator]
def call_by_address(typing: Any, address: Any, arguments: Any) -> Any:
    """Call the compiled function at an address that `address_of` returned.

    `arguments` is a tuple of exactly the types that `address_of` was given. Neither a result nor an exception
    comes back.
    """

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention = context.call_conv
        argument_types = tuple(arguments)
        function = builder.inttoptr(
            values[0], convention.get_function_type(types.none, argument_types).as_pointer()
        )
        convention.call_function(
            builder, function, types.none, argument_types, cgutils.unpack_tuple(builder, values[1])
        )
        return context.get_dummy_value()

    return types.none(address, arguments), emit
