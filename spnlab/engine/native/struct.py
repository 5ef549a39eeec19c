"""Structs of scalars and flat arrays that compiled code receives as one pointer.

A named tuple of arrays is passed by value, seven words an array, with reference counts. That is slow to
compile and too slow to pass on every firing. In compiled code the arrays of a Struct are bare pointers:
they can be indexed from 0, and have no length, slices or bounds checks.
"""

import operator
from collections.abc import Sequence
from copy import deepcopy
from typing import Any, ClassVar, Self, get_args, get_origin

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload,
    overload_method,
    register_model,
    unbox,
)
from numpy.typing import NDArray

from spnlab.engine.native.jit import INTERPRETED, F

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Rows = Sequence
"""`Rows[SomeDataclass]` is an array of records with that class's int and float fields."""

WORD = 8  # bytes: the size of every scalar and pointer
_SCALARS = {int: np.int64, float: np.float64, np.uint64: np.uint64}
_PADDING = 16  # words around a struct, so that two threads never write to one cache line
_LINE = 8  # words of a cache line. The first array begins on one, so that no vector straddles two


class _StructType(types.Type):
    def __init__(self, name: str, members: dict[str, Any]) -> None:
        self.members = members
        super().__init__(name)


class _RowsType(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Rows({', '.join(f'{k}: {v.type}' for k, v in record.fields.items())})")


register_model(_StructType)(models.OpaqueModel)
register_model(_RowsType)(models.OpaqueModel)


def _row_dtype(row: type) -> np.dtype[Any]:
    return np.dtype([(name, _SCALARS[kind]) for name, kind in row.__annotations__.items()], align=True)


def _member_type(hint: Any) -> Any:
    if hint in (Ints, Floats):
        return numba.types.CPointer(types.int64 if hint == Ints else types.float64)
    if get_origin(hint) is Sequence:
        return _RowsType(numba.from_dtype(_row_dtype(get_args(hint)[0])))
    return numba.from_dtype(np.dtype(_SCALARS[hint])) if hint in _SCALARS else hint._numba_type_


def _array(hint: Any, given: Any) -> NDArray[Any]:
    """The contents of an array field, from its items or from how many zeros it has."""
    has_rows = get_origin(hint) is Sequence
    dtype = _row_dtype(get_args(hint)[0]) if has_rows else np.dtype(np.int64 if hint == Ints else np.float64)
    if isinstance(given, int | np.integer):
        return np.zeros(given, dtype)
    if has_rows and not isinstance(given, np.ndarray):
        return np.array([tuple(vars(row).values()) for row in given], dtype)
    return np.array(given, dtype)


class Struct:
    """Subclasses annotate their fields as int, float, np.uint64, Ints, Floats, Rows[...] or another Struct.

    Scalars start at 0 unless given. Arrays are copied in and then keep their size; a number in place of one
    gives that many zeros. `words` views the scalars and arrays as `size` integers, to save and restore them.
    A copy of any kind shares no memory with the original.
    """

    _numba_type_: ClassVar[Any]
    _hints: ClassVar[dict[str, Any]]
    words: Ints
    size: int

    def __init_subclass__(cls) -> None:
        hints = {"words": Ints, "size": int, **cls.__annotations__}
        # In memory come the pointers, the scalars, and the arrays' contents. `words` views the last two.
        cls._hints = dict(sorted(hints.items(), key=lambda item: item[1] in _SCALARS))
        members = {name: _member_type(hint) for name, hint in cls._hints.items()}
        cls._numba_type_ = _StructType(f"{cls.__module__}.{cls.__name__}", members)

    def __init__(self, **values: Any) -> None:
        hints, own = self._hints, self.__dict__
        arrays = {
            name: _array(hint, values.pop(name))
            for name, hint in hints.items()
            if name != "words" and get_origin(hint) is not None
        }
        end = len(hints) + sum(array.nbytes // WORD for array in arrays.values())
        memory = np.zeros(end + 2 * _PADDING + _LINE, np.int64)[_PADDING:]
        memory = memory[-(memory.ctypes.data // WORD + len(hints)) % _LINE :]
        own["_address"] = memory.ctypes.data
        own["words"] = memory[sum(hint not in _SCALARS for hint in hints.values()) : end]
        own["_scalars"] = {}
        offset = len(hints)
        for slot, (name, hint) in enumerate(hints.items()):
            if hint in _SCALARS:
                own["_scalars"][name] = memory[slot : slot + 1].view(_SCALARS[hint])
            elif name in arrays:
                array = arrays[name]
                view = memory[offset : offset + array.nbytes // WORD].view(array.dtype).reshape(array.shape)
                view[...] = array
                own[name] = view.view(np.recarray) if array.dtype.names else view
                memory[slot] = own["_address"] + WORD * offset
                offset += array.nbytes // WORD
            elif name == "words":
                memory[slot] = self.words.ctypes.data
            else:
                own[name] = values.pop(name)
                memory[slot] = own[name]._address
        for name, value in {**values, "size": len(self.words)}.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dict__.get("_scalars", ()):
            raise AttributeError(name)
        scalar = self.__dict__["_scalars"][name]
        if INTERPRETED and self._hints[name] is not int:
            return scalar[0]  # NumPy's scalars wrap around and divide by zero as those of compiled code do
        return scalar.item()

    def __setattr__(self, name: str, value: Any) -> None:
        field = self._scalars[name] if name in self._scalars else self.__dict__[name]
        field[...] = value

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._hints if name != "words"}

    def __setstate__(self, values: dict[str, Any]) -> None:
        Struct.__init__(self, **values)

    def __copy__(self) -> Self:
        return deepcopy(self)

    def take_from(self, other: Self) -> None:
        """Copy the other's scalars, and as much of each array as fits. Structs inside it stay as they are."""
        for name, value in other.__getstate__().items():
            if isinstance(value, np.ndarray):
                own = np.asarray(getattr(self, name))
                own[: len(value)] = np.asarray(value)[: len(own)]
            elif not isinstance(value, Struct) and name != "size":
                setattr(self, name, value)

    def memory(self) -> list[Ints]:
        """The words of this struct and of those inside it."""
        inner = [member for member in self.__dict__.values() if isinstance(member, Struct)]
        return [self.words, *(words for member in inner for words in member.memory())]


def compiled_method(method: F) -> F:
    """A method without arguments that compiled code can call too. Its name must be unique among all structs."""
    overload_method(_StructType, method.__name__, jit_options={"forceinline": True})(lambda self: method)
    return method


@unbox(_StructType)
def _unbox(struct: Any, instance: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(instance, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Members(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: Any, name: str) -> Any:
        return struct.members.get(name)


def _slot(context: Any, builder: Any, struct: Any, pointer: Any, name: str) -> Any:
    address = builder.gep(pointer, [ir.IntType(64)(WORD * list(struct.members).index(name))], inbounds=True)
    return builder.bitcast(address, context.get_value_type(struct.members[name]).as_pointer())


@lower_getattr_generic(_StructType)
def _get(context: Any, builder: Any, struct: Any, pointer: Any, name: str) -> Any:
    value = builder.load(_slot(context, builder, struct, pointer, name))
    if not isinstance(struct.members[name], types.Number):
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(_StructType)
def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    struct, given = signature.args
    value = context.cast(builder, args[1], given, struct.members[name])
    builder.store(value, _slot(context, builder, struct, args[0], name))


@intrinsic
def _row(typing: Any, rows: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.gep(args[0], [builder.mul(args[1], args[1].type(rows.record.size))], inbounds=True)
        return builder.bitcast(address, context.get_value_type(rows.record))

    return rows.record(rows, types.int64), generate


@overload(operator.getitem, jit_options={"forceinline": True})
def _index_rows(rows: Any, index: Any) -> Any:
    def index_rows(rows: Any, index: Any) -> Any:
        return _row(rows, index)

    return index_rows if isinstance(rows, _RowsType) else None
