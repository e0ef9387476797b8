"""The Numba type of an instance of a `@compiled` class, and the code that accesses its fields.

In machine code an instance is a bare pointer to a buffer that Python owns. Calling a part's method
therefore needs no reference counting. Reading an array field needs none either, unless some method
assigns to that field.
"""

import math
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

from bench_core.compiled_mark import mark_of
from bench_core.compiler.class_members import function_in, member_of
from bench_core.compiler.error_messages import advice
from bench_core.compiler.functions import inner_function
from bench_core.compiler.new_parts import Builder, NewPart, Part
from bench_core.compiler.write_rules import wider_start
from bench_core.fingerprint.digests import digest_of

_ALIGNMENT = 16  # bytes, which is enough for every type of field
_known: dict[str, "InstanceType"] = {}


class InstanceType(Part):
    """The Numba type that describes instances of one `@compiled` class to compiled code. Instances
    whose fields have other types get another `InstanceType`.

    `fields` maps each field's name to its type, or to the reason why compiled code cannot use the
    field. `assigned` has the fields that the code assigns to. `keeps_arrays` says that the
    instance, or an object that holds it, could store an array that it is given, so arrays must be
    reference-counted. `builds_parts` says that its code may construct other `@compiled` objects.
    """

    def __init__(
        self,
        cls: type,
        source: object,
        fields: Mapping[str, Any],
        assigned: frozenset[str],
        keeps_arrays: bool,
        builds_parts: bool,
    ) -> None:
        self.builds_parts = builds_parts
        self.cls, self.fields, self.assigned, self.keeps_arrays = (
            cls,
            dict(fields),
            assigned,
            keeps_arrays,
        )
        self.offsets: dict[str, int] = {}
        self.size = 0
        context = cpu_target.target_context
        context.refresh()  # loads the layouts of all types
        for name, kind in fields.items():
            if not isinstance(kind, str):
                self.offsets[name] = self.size
                size = context.get_abi_sizeof(context.get_data_type(kind))
                self.size += math.ceil(size / _ALIGNMENT) * _ALIGNMENT
        layout = [(name, str(kind), name in assigned) for name, kind in fields.items()]
        super().__init__(
            f"{cls.__name__}_{digest_of(source, layout, keeps_arrays, builds_parts)[:32]}"
        )
        _known.setdefault(self.name, self)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle by name. The type always exists before cached code that names it is loaded."""
        return _type_named, (self.name,)

    def method(self, name: str) -> Any:
        """Return the Numba type of a method, a static method or a property's getter, or None."""
        function, mark = function_in(member_of(self.cls, name)), mark_of(self.cls)
        if function and mark:
            return types.Dispatcher(inner_function(function, mark.boundscheck))
        return None

    def getter(self, name: str) -> Any:
        """Return the signature of a property's getter."""
        return self.method(name).get_call_type(cpu_target.typing_context, (self,), {})

    def refusal(self, name: str, value: Any, typing: Any) -> str | None:
        """Return why the field `name` cannot take a value of this type, or None if it can."""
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
        """Explain why compiled code cannot read the attribute `name`, and what to do."""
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
    """Whether a Numba type is that of a list of `@compiled` instances, which compiled code sees as
    an array of addresses."""
    return isinstance(kind, types.Array) and isinstance(kind.dtype, Part)


def _type_named(name: str) -> InstanceType:
    return _known[name]


register_model(InstanceType)(models.OpaqueModel)


@unbox(InstanceType)
def _from_address(kind: InstanceType, address: Any, c: Any) -> Any:
    return NativeValue(c.pyapi.long_as_voidptr(address))


def without_owner(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Emit code that gives the same array or random generator without a reference count, which
    makes it cheaper to pass around."""
    struct = cgutils.create_struct_proxy(kind)(context, builder, value=value)
    struct.meminfo = cgutils.get_null_value(struct.meminfo.type)
    return struct._getvalue()


def typed_pointer(context: Any, builder: Any, kind: Any, pointer: Any) -> Any:
    return builder.bitcast(pointer, context.get_data_type(kind).as_pointer())


def _field_pointer(
    context: Any, builder: Any, instance_type: InstanceType, base: Any, name: str
) -> Any:
    address = builder.gep(base, [ir.IntType(64)(instance_type.offsets[name])], inbounds=True)
    return typed_pointer(context, builder, instance_type.fields[name], address)


@infer_getattr
class _InstanceAttributes(templates.AttributeTemplate):
    """Tells Numba the type of each field, property and method of an instance."""

    key = InstanceType

    def generic_resolve(self, instance_type: InstanceType, name: str) -> Any:
        if name in instance_type.offsets:
            return instance_type.fields[name]
        method = instance_type.method(name)
        if method is None or name in instance_type.fields:
            raise errors.TypingError(advice(instance_type.why_missing(name)))
        member = member_of(instance_type.cls, name)
        if type(member) is staticmethod:
            return method
        if type(member) is property:
            return instance_type.getter(name).return_type
        _declare_call(name)

        class Call(templates.AbstractTemplate):
            key = (InstanceType, name)

            def generic(self, args: Any, keywords: Any) -> Any:
                args = (instance_type, *map(types.unliteral, args))
                # Look the method up at each call: Numba reuses this template for an equal type
                # whose class has been defined again.
                return (
                    instance_type.method(name)
                    .get_call_type(self.context, args, keywords)
                    .as_method()
                )

        return types.BoundFunction(Call, instance_type)


_declared: set[str] = set()


def _declare_call(name: str) -> None:
    """Tell Numba, once for each name, how to call a method of an instance."""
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
    """Emit a load that is marked as invariant, so that LLVM can keep the value in a register.

    A structure is loaded member by member, because LLVM drops the mark when it splits a structure.
    """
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
def _read(context: Any, builder: Any, instance_type: InstanceType, base: Any, name: str) -> Any:
    """Emit the code for reading `instance.name`."""
    if name not in instance_type.fields:
        if type(member_of(instance_type.cls, name)) is staticmethod:
            return context.get_dummy_value()
        getter = context.get_function(instance_type.method(name), instance_type.getter(name))
        context.add_linking_libs(getattr(getter, "libs", ()))
        return getter(builder, [base])
    kind = instance_type.fields[name]
    pointer = _field_pointer(context, builder, instance_type, base, name)
    data = (
        builder.load(pointer)
        if name in instance_type.assigned
        else _load_constant(builder, pointer)
    )
    value = context.data_model_manager[kind].from_data(builder, data)
    lasting = name not in instance_type.assigned and not instance_type.keeps_arrays
    if lasting and isinstance(kind, types.Array | types.NumPyRandomGeneratorType):
        return without_owner(context, builder, kind, value)
    return imputils.impl_ret_borrowed(context, builder, kind, value)


@lower_setattr_generic(InstanceType)
def _write(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    """Emit the code for `instance.name = value`."""
    (instance_type, kind), (base, value) = signature.args, args
    if (
        name not in instance_type.assigned
    ):  # by code that `Dependencies` cannot see, such as a jitclass
        raise errors.TypingError(advice(f"self.{name} is set by a helper without @compiled"))
    pointer = _field_pointer(context, builder, instance_type, base, name)
    old = context.unpack_value(builder, kind, pointer)
    context.nrt.incref(builder, kind, value)
    context.pack_value(builder, kind, value, pointer)
    context.nrt.decref(builder, kind, old)
