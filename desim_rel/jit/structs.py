"""C-like structs for Numba, declared as annotated classes.

A struct is passed as one pointer and owns nothing, so compiled code counts no references and allocates
nothing. Passing tuples of arrays instead makes both compiling and running several times slower.

    @struct
    class Unit:
        age: float
        law: Law              # a pointer to another struct
        shares: Table[float]  # a pointer to a run of numbers or structs

Every field is eight bytes: an int, a float or an address. Python fills the tables as numpy record arrays, and
must keep them alive. No index is checked.

A struct whose first field is `stamp` is state that a branch must be able to undo. Compiled code can assign to
it only through `journal.edit`; anything else fails to compile.
"""

from __future__ import annotations

import functools
import operator
import typing
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.extending import intrinsic as numba_intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

from desim_rel.table import Table

T = TypeVar("T")

WORD = 8
_POINTER = ir.IntType(64).as_pointer()
_DECLARED: dict[str, dict[str, Any]] = {}


class StructType(types.Type):  # type: ignore[misc]
    def __init__(self, key: str, writable: bool):
        self.struct, self.writable = key, writable
        super().__init__(f"{key.rpartition('.')[2]}{'' if writable else '.frozen'}")

    @property
    def key(self) -> tuple[str, bool]:
        return self.struct, self.writable

    @property
    def fields(self) -> dict[str, Any]:
        return _DECLARED[self.struct]


class TableType(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any):
        self.item = item
        super().__init__(f"Table[{item}]")

    @property
    def key(self) -> Any:
        return self.item


class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any):
        super().__init__(manager, numba_type, _POINTER)


register_model(StructType)(_PointerModel)
register_model(TableType)(_PointerModel)


def numba_type(annotation: Any) -> Any:
    if annotation in (int, float):
        return types.int64 if annotation is int else types.float64
    if typing.get_origin(annotation) is Table:
        return TableType(numba_type(typing.get_args(annotation)[0]))
    key = f"{annotation.__module__}.{annotation.__qualname__}"
    return StructType(key, writable="stamp" not in _DECLARED[key])


def struct(declaration: type[T]) -> type[T]:
    """Register a class's annotations as a memory layout."""
    fields = {name: numba_type(hint) for name, hint in typing.get_type_hints(declaration).items()}
    _DECLARED[f"{declaration.__module__}.{declaration.__qualname__}"] = fields
    return declaration


@functools.cache
def dtype_of(declaration: type) -> np.dtype[Any]:
    if declaration in (int, float):
        return np.dtype(np.int64 if declaration is int else np.float64)
    fields = numba_type(declaration).fields
    return np.dtype([(name, "f8" if kind == types.float64 else "i8") for name, kind in fields.items()])


def intrinsic(typer: Callable[..., Any]) -> Any:
    """Numba's `intrinsic`, for callers that declare the result's signature themselves."""
    return numba_intrinsic(typer)


def pointer_to(declaration: type[T]) -> Callable[[int], T]:
    """A compiled function that sees the struct at an address."""
    target = numba_type(declaration)

    def at(_: Any, address: Any) -> Any:
        return target(types.int64), lambda context, builder, signature, args: builder.inttoptr(
            args[0], _POINTER
        )

    return typing.cast(Callable[[int], T], intrinsic(at))


def _slot(context: Any, builder: Any, base: Any, index: Any, item: Any) -> Any:
    return builder.bitcast(
        builder.gep(base, [index], inbounds=True), context.get_value_type(item).as_pointer()
    )


def _field_slot(context: Any, builder: Any, owner: StructType, base: Any, name: str) -> Any:
    index = ir.IntType(64)(list(owner.fields).index(name))
    return _slot(context, builder, base, index, owner.fields[name])


def _tag(builder: Any, access: Any, name: str) -> Any:
    """Tell LLVM that different fields never overlap, so that it can keep values in registers."""
    module = builder.module
    root = module.add_metadata([ir.MetaDataString(module, "desim_rel")])
    kind = module.add_metadata([ir.MetaDataString(module, name), root, ir.IntType(64)(0)])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, ir.IntType(64)(0)]))
    return access


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, owner: StructType, name: str) -> Any:
        return owner.fields.get(name)


def _get_field(context: Any, builder: Any, owner: StructType, base: Any, name: str) -> Any:
    return _tag(
        builder, builder.load(_field_slot(context, builder, owner, base, name)), f"{owner.struct}.{name}"
    )


def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    owner, given = signature.args
    if not owner.writable:
        raise TypeError(f"{owner}.{name} is assigned without journal.edit")
    value = context.cast(builder, args[1], given, owner.fields[name])
    _tag(
        builder,
        builder.store(value, _field_slot(context, builder, owner, args[0], name)),
        f"{owner.struct}.{name}",
    )


def _type_get_item(_: Any) -> Any:
    return lambda table, index: table.item if isinstance(table, TableType) else None


def _type_set_item(_: Any) -> Any:
    return lambda table, index, value: types.none if isinstance(table, TableType) else None


def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    item = signature.args[0].item
    index = context.cast(builder, args[1], signature.args[1], types.int64)
    if isinstance(item, StructType):
        return builder.gep(args[0], [builder.mul(index, index.type(len(item.fields)))], inbounds=True)
    return _tag(builder, builder.load(_slot(context, builder, args[0], index, item)), str(item))


def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    item = signature.args[0].item
    index = context.cast(builder, args[1], signature.args[1], types.int64)
    value = context.cast(builder, args[2], signature.args[2], item)
    _tag(builder, builder.store(value, _slot(context, builder, args[0], index, item)), str(item))
    return context.get_dummy_value()


def _freeze(context: Any, builder: Any, given: StructType, wanted: StructType, row: Any) -> Any:
    """A row that is being edited may be passed to a function that takes it frozen."""
    if given.struct != wanted.struct or wanted.writable:
        raise TypeError(f"{given} is passed for {wanted}")
    return row


imputils.lower_cast(StructType, StructType)(_freeze)
imputils.lower_getattr_generic(StructType)(_get_field)
imputils.lower_setattr_generic(StructType)(_set_field)
type_callable(operator.getitem)(_type_get_item)
type_callable(operator.setitem)(_type_set_item)
lower_builtin(operator.getitem, TableType, types.Integer)(_get_item)
lower_builtin(operator.setitem, TableType, types.Integer, types.Number)(_set_item)


class Memory:
    """Allocates tables, and keeps them alive for as long as compiled code holds their addresses."""

    def __init__(self) -> None:
        self._tables: list[np.ndarray[Any, Any]] = []
        self.undoable_words = 0  # the room that a journal needs to save each row once

    def table(self, declaration: type, rows: int) -> np.ndarray[Any, Any]:
        table = np.zeros(max(rows, 1), dtype_of(declaration))
        self._tables.append(table)
        if "stamp" in (table.dtype.names or ()):
            self.undoable_words += table.nbytes // WORD + 2 * len(table)
        return table

    def filled(
        self, declaration: type, rows: typing.Sequence[Any] | np.ndarray[Any, Any]
    ) -> np.ndarray[Any, Any]:
        """A table of numbers, or of structs given as dictionaries whose missing fields are 0."""
        table = self.table(declaration, len(rows))
        if table.dtype.names is None:
            table[: len(rows)] = rows
        elif len(rows) == 1:  # the commonest case, and much quicker in one assignment
            if unknown := rows[0].keys() - set(table.dtype.names):
                raise KeyError(f"{declaration.__name__} has no field {min(unknown)!r}")
            table[0] = tuple(self._word(rows[0].get(name, 0)) for name in table.dtype.names)
        elif len(rows):
            for name in {name for row in rows for name in row}:
                table[name] = [self._word(row.get(name, 0)) for row in rows]
        return table

    def _word(self, value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value
        self._tables.append(value)
        return address(value)


def address(table: np.ndarray[Any, Any], row: int = 0) -> int:
    return int(table.ctypes.data) + row * table.itemsize


@intrinsic
def address_of(_: Any, pointer: Any) -> Any:
    return types.int64(pointer), lambda context, builder, signature, args: builder.ptrtoint(
        args[0], ir.IntType(64)
    )


@intrinsic
def words_in(_: Any, row: StructType) -> Any:
    return types.int64(row), lambda context, builder, signature, args: ir.IntType(64)(len(row.fields))


@intrinsic
def writable(_: Any, row: StructType) -> Any:
    """The same row, typed so that its fields may be assigned."""
    return StructType(row.struct, True)(row), lambda context, builder, signature, args: args[0]


@intrinsic
def copy_words(_: Any, target: Any, source: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target, source = (builder.inttoptr(word, _POINTER) for word in args[:2])
        cgutils.raw_memcpy(builder, target, source, args[2], WORD, WORD)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.int64), generate


@intrinsic
def poll(_: Any, flag: Any) -> Any:
    """Read a word that another thread may write, in a way that is never hoisted out of a loop."""
    return types.int64(flag), lambda context, builder, signature, args: builder.load_atomic(
        args[0], "monotonic", WORD
    )


@intrinsic
def call_at(_: Any, function: Any, argument: Any) -> Any:
    """Call the C function of one integer at an address."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        return builder.call(builder.inttoptr(args[0], ir.FunctionType(word, [word]).as_pointer()), [args[1]])

    return types.int64(types.int64, types.int64), generate
