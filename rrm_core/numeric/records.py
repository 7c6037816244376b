"""Named tuples of many arrays that kernels pass by address.

numba passes a tuple as all of its parts, seven or more for each array, at every call. That makes
code which is slow to compile and to run.
"""

from typing import Any, TypeVar

from numba import extending, types
from numba.core import cgutils, imputils
from numba.core.datamodel import models
from numba.core.typing import templates

_Class = TypeVar("_Class", bound=type)


class _Record(types.Type):  # type: ignore[misc]
    def __init__(self, parts: Any) -> None:
        self.parts = parts
        super().__init__(f"record({parts})")

    @property
    def key(self) -> Any:
        return self.parts


def record(cls: _Class) -> _Class:
    """For a NamedTuple that is made in Python. A kernel may read its fields, but not return it."""
    as_tuple = extending.typeof_impl.dispatch(tuple)
    extending.typeof_impl.register(cls)(lambda value, context: _Record(as_tuple(value, context)))
    return cls


@extending.register_model(_Record)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Record) -> None:
        super().__init__(manager, kind, manager.lookup(kind.parts).get_value_type().as_pointer())


@extending.unbox(_Record)  # type: ignore[untyped-decorator]
def _unbox(kind: _Record, value: Any, unboxing: Any) -> Any:
    """The parts stay on the stack of the call from Python."""
    parts, builder = unboxing.unbox(kind.parts, value), unboxing.builder

    def release() -> None:
        if parts.cleanup:
            parts.cleanup()
        unboxing.context.nrt.decref(builder, kind.parts, builder.load(address))

    address = cgutils.alloca_once_value(builder, parts.value)
    return extending.NativeValue(address, parts.is_error, release)


@extending.infer_getattr
class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = _Record

    def generic_resolve(self, kind: _Record, name: str) -> Any:
        return dict(zip(kind.parts.fields, kind.parts, strict=True)).get(name)


@extending.lower_getattr_generic(_Record)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: _Record, address: Any, name: str) -> Any:
    place = kind.parts.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, address, 0, place))
    # No store can change it, so a loop need not read it again.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return imputils.impl_ret_borrowed(context, builder, kind.parts[place], value)
