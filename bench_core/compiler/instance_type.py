"""The Numba type of an instance: a bare pointer to its fields.

Python owns the memory, so calling a part's method costs no reference counting. Nor does reading
an array, unless some method assigns to that field.
"""

from collections.abc import Mapping
from typing import Any

from llvmlite import ir
from numba.core import cgutils, errors, imputils, types
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from bench_core.compiler.class_members import function_in, member_of
from bench_core.compiler.error_messages import advice
from bench_core.compiler.functions import inner_function
from bench_core.compiler.new_parts import Builder, NewPart, Part
from bench_core.compiler.write_rules import wider_start
from bench_core.fingerprint.digests import digest_of
from bench_core.marks import mark_of

_known: dict[str, "InstanceType"] = {}


class InstanceType(Part):
    """`fields` gives each field's type, or the reason why compiled code cannot use it.

    `keeps` says that the instance, or one that it is a part of, can store any array that it sees.
    Then none is borrowed. `builds` says that its code may make new parts.
    """

    def __init__(
        self,
        cls: type,
        source: object,
        fields: Mapping[str, Any],
        assigned: frozenset[str],
        keeps: bool,
        builds: bool,
    ) -> None:
        self.builds = builds
        self.cls, self.fields, self.assigned, self.keeps = cls, dict(fields), assigned, keeps
        self.offsets: dict[str, int] = {}
        self.size = 0
        context = cpu_target.target_context
        context.refresh()  # loads the layouts of all types
        for name, kind in fields.items():
            if not isinstance(kind, str):
                self.offsets[name] = self.size
                self.size += -(-context.get_abi_sizeof(context.get_data_type(kind)) // 16) * 16
        layout = [(name, str(kind), name in assigned) for name, kind in fields.items()]
        super().__init__(f"{cls.__name__}_{digest_of(source, layout, keeps, builds)[:32]}")
        _known.setdefault(self.name, self)

    def __reduce__(self) -> tuple[Any, ...]:
        """Cached code names this type, which is always built before that code is loaded."""
        return _recall, (self.name,)

    def method(self, name: str) -> Any:
        """Or a property's getter, or a static method."""
        function, mark = function_in(member_of(self.cls, name)), mark_of(self.cls)
        if function and mark:
            return types.Dispatcher(inner_function(function, mark.boundscheck))
        return None

    def getter(self, name: str) -> Any:
        """A property's signature."""
        return self.method(name).get_call_type(cpu_target.typing_context, (self,), {})

    def refusal(self, name: str, value: Any, typing: Any) -> str | None:
        """Why a value of this type may not be assigned to a field."""
        if (field := self.fields.get(name)) is None:
            return f"{name} is a property, which cannot be set. Assign to the field behind it"
        if isinstance(field, Builder) or is_list_of_parts(field) or name not in self.assigned:
            return f"self.{name} cannot be replaced once the run has begun"
        if isinstance(field, InstanceType):
            fits = isinstance(value, NewPart) or value == field
            return None if fits else f"self.{name} takes only a part like its first one"
        if isinstance(field, types.Array) and not (
            getattr(value, "mutable", False) and typing.can_convert(value, field)
        ):
            return (
                f"self.{name} is an {field} and is given a value of type {value}. "
                f"Copy into it: self.{name}[:] = ..."
            )
        if start := wider_start(field, value):
            return (
                f"self.{name} starts as {field} and is given {value}, which would be cut short. "
                f"Start it as {start} in __init__"
            )
        if not typing.can_convert(value, field):
            return f"self.{name} starts as {field} and is given {value}. A field keeps one type"
        return None

    def why_missing(self, name: str) -> str:
        if name in self.fields:
            return f"self.{name} {self.fields[name]}"
        if not hasattr(self.cls, name):
            return (
                f"{self.cls.__name__} has no {name}. Give every field its first value in __init__"
            )
        member = member_of(self.cls, name)
        if isinstance(member, classmethod):
            return f"{name} is a class method. Make it a method, or a @compiled function"
        if hasattr(member, "__get__"):
            return f"{name} is a cached property or a slot. Make it a field set in __init__"
        return f"{name} is a {type(member).__name__} of the class. Make it a tuple or an array"


def is_list_of_parts(kind: Any) -> bool:
    """Compiled code sees one as an array of their addresses."""
    return isinstance(kind, types.Array) and isinstance(kind.dtype, Part)


def _recall(name: str) -> InstanceType:
    return _known[name]


register_model(InstanceType)(models.OpaqueModel)


@unbox(InstanceType)
def _from_address(kind: InstanceType, address: Any, c: Any) -> Any:
    return NativeValue(c.pyapi.long_as_voidptr(address))


def without_owner(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The same array or generator, with no reference count to keep."""
    struct = cgutils.create_struct_proxy(kind)(context, builder, value=value)
    struct.meminfo = cgutils.get_null_value(struct.meminfo.type)
    return struct._getvalue()


def typed_pointer(context: Any, builder: Any, kind: Any, pointer: Any) -> Any:
    return builder.bitcast(pointer, context.get_data_type(kind).as_pointer())


def _field_pointer(context: Any, builder: Any, state: InstanceType, base: Any, name: str) -> Any:
    address = builder.gep(base, [ir.IntType(64)(state.offsets[name])], inbounds=True)
    return typed_pointer(context, builder, state.fields[name], address)


@infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = InstanceType

    def generic_resolve(self, state: InstanceType, name: str) -> Any:
        if name in state.offsets:
            return state.fields[name]
        method = state.method(name)
        if method is None or name in state.fields:
            raise errors.TypingError(advice(state.why_missing(name)))
        if type(member := member_of(state.cls, name)) is not type(function_in(member)):
            return method if type(member) is staticmethod else state.getter(name).return_type
        _declare_call(name)

        class Call(templates.AbstractTemplate):
            key = (InstanceType, name)

            def generic(self, args: Any, keywords: Any) -> Any:
                args = (state, *map(types.unliteral, args))
                # Numba keeps this template, also once the type stands for a twin of the class.
                return state.method(name).get_call_type(self.context, args, keywords).as_method()

        return types.BoundFunction(Call, state)


_declared: set[str] = set()


def _declare_call(name: str) -> None:
    if name in _declared:
        return
    _declared.add(name)

    @lower_builtin((InstanceType, name), InstanceType, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        method = context.get_function(signature.args[0].method(name), signature)
        context.add_linking_libs(getattr(method, "libs", ()))
        return method(builder, args)

    cpu_target.target_context.refresh()


def _load_constant(builder: Any, pointer: Any) -> Any:
    """LLVM may then keep it in a register. It is loaded number by number, since LLVM would forget
    the promise when it took a whole structure apart."""
    kind = pointer.type.pointee
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    whole = kind(ir.Undefined)
    for index in range(len(kind)):
        part = _load_constant(builder, cgutils.gep_inbounds(builder, pointer, 0, index))
        whole = builder.insert_value(whole, part, index)
    return whole


@lower_getattr_generic(InstanceType)
def _read(context: Any, builder: Any, state: InstanceType, base: Any, name: str) -> Any:
    if name not in state.fields:
        if type(member_of(state.cls, name)) is staticmethod:
            return context.get_dummy_value()
        getter = context.get_function(state.method(name), state.getter(name))
        context.add_linking_libs(getattr(getter, "libs", ()))
        return getter(builder, [base])
    kind = state.fields[name]
    pointer = _field_pointer(context, builder, state, base, name)
    data = builder.load(pointer) if name in state.assigned else _load_constant(builder, pointer)
    value = context.data_model_manager[kind].from_data(builder, data)
    lasting = name not in state.assigned and not state.keeps
    if lasting and isinstance(kind, types.Array | types.NumPyRandomGeneratorType):
        return without_owner(context, builder, kind, value)
    return imputils.impl_ret_borrowed(context, builder, kind, value)


@lower_setattr_generic(InstanceType)
def _write(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    (state, kind), (base, value) = signature.args, args
    if name not in state.assigned:  # by code that `Reach` cannot see, such as a jitclass
        raise errors.TypingError(advice(f"self.{name} is set by a helper without @compiled"))
    pointer = _field_pointer(context, builder, state, base, name)
    old = context.unpack_value(builder, kind, pointer)
    context.nrt.incref(builder, kind, value)
    context.pack_value(builder, kind, value, pointer)
    context.nrt.decref(builder, kind, old)
