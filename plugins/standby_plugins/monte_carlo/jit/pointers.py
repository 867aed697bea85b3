"""A numba type for the bare address of an array's items.

An array is seven words in every call, and each use of it allows for a negative index. With pointers the kernel
compiles in half the time and runs faster. Nothing checks an index, and the caller must keep the array alive.
"""

import operator
from typing import Any

from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model


class Pointer(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Pointer({item})")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pointer: Pointer) -> None:
        super().__init__(manager, pointer, manager.lookup(pointer.item).get_data_type().as_pointer())


class _Get(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, _: Any) -> Any:
        return args[0].item(args[0], types.intp) if isinstance(args[0], Pointer) else None


class _Set(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, _: Any) -> Any:
        return types.none(args[0], types.intp, args[0].item) if isinstance(args[0], Pointer) else None


def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.unpack_value(builder, signature.return_type, builder.gep(args[0], [args[1]], inbounds=True))


def _set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    context.pack_value(builder, signature.args[2], args[2], builder.gep(args[0], [args[1]], inbounds=True))
    return context.get_dummy_value()


def _pointer_to(_: Any, array: Any) -> Any:
    def data(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return Pointer(array.dtype)(array), data


def _pointers_to(_: Any, arrays: Any, flag: Any) -> Any:
    """A named tuple of arrays and a last flag, as one of pointers and the flag that is given.

    The array named `run` has one record, and becomes that record.
    """
    kinds = [
        array.dtype if name == "run" else Pointer(array.dtype)
        for name, array in zip(arrays.fields[:-1], arrays, strict=False)
    ]
    result = types.NamedTuple([*kinds, types.boolean], arrays.instance_class)

    def data(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        items = [builder.extract_value(args[0], index) for index in range(len(kinds))]
        pointers = [
            context.make_array(array)(context, builder, item).data for array, item in zip(arrays, items, strict=False)
        ]
        return context.make_tuple(builder, result, [*pointers, args[1]])

    return result(arrays, types.boolean), data


register_model(Pointer)(_Model)
infer_global(operator.getitem)(_Get)
infer_global(operator.setitem)(_Set)
lower_builtin(operator.getitem, Pointer, types.intp)(_get)
lower_builtin(operator.setitem, Pointer, types.intp, types.Any)(_set)
pointer_to = intrinsic(_pointer_to)
pointers_to = intrinsic(_pointers_to)
