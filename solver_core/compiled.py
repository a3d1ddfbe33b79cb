"""The one way in which hot loops are compiled.

numba renews a cached kernel only when the kernel's own file changes, although the code also holds
the functions that it calls and the constants that it reads. So each kernel is cached under a name
that ends in a fingerprint of all that it can reach.
"""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from functools import cache, wraps
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba
import numpy as np
from numba.extending import intrinsic, overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Arrays = TypeVar("Arrays")

_OPTIONS = {"error_model": "numpy"}
_OWN_SOURCE = Path(__file__).read_bytes()


def compiled(function: Function) -> Function:
    """Make a kernel, cached on disk. It releases the GIL, so threads can use every core."""

    # Only at the first call is everything that the kernel names sure to be defined.
    @cache
    def dispatcher() -> Any:
        parts = repr([_OWN_SOURCE, *_reach(function, set())])
        fingerprint = hashlib.sha256(parts.encode()).hexdigest()[:16]
        function.__qualname__ = f"{function.__name__}.{fingerprint}"
        made = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        _remove_outdated(Path(made.stats.cache_path), function)
        return made

    @wraps(function)
    def kernel(*arguments: Any, **named: Any) -> Any:
        return dispatcher()(*arguments, **named)

    overload(kernel, jit_options=_OPTIONS, strict=False)(lambda *_, **__: function)
    return cast(Function, kernel)


def inner(function: Function) -> Function:
    """Make a function that only kernels call. The kernel's cache holds its code."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def borrowed(arrays: Arrays) -> Arrays:
    """In a kernel, give views of an argument's arrays to which numba counts no references.

    It otherwise counts, atomically, for every array of a named tuple that is passed on, and that
    doubles the time of the annealing. The views own nothing, so the kernel must not return them.
    """
    return arrays


@overload(borrowed, jit_options={"forceinline": True}, strict=False)  # type: ignore[untyped-decorator]
def _borrow(arrays: Any) -> Any:
    if isinstance(arrays, numba.types.BaseNamedTuple):
        # Compiled code cannot build a tuple in a loop.
        fields = ", ".join(f"borrowed(arrays.{name})" for name in arrays.fields)
        names = {"borrowed": borrowed, "make": arrays.instance_class, "__name__": __name__}
        return eval(f"lambda arrays: make({fields})", names)
    if isinstance(arrays, numba.types.Array) and arrays.layout == "C":
        return lambda arrays: numba.carray(_pointer(arrays.ctypes.data), arrays.shape, arrays.dtype)
    return lambda arrays: arrays


@intrinsic  # type: ignore[untyped-decorator]
def _pointer(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return numba.types.voidptr(address), emit


def _reach(value: Any, seen: set[object]) -> Iterator[object]:
    """All that compiled code takes from a value, in a form that is the same in every process."""
    if isinstance(value, FunctionType | type):
        value = inspect.unwrap(value)
        yield value.__module__, value.__name__
        if value in seen:
            return
        seen.add(value)
    if isinstance(value, FunctionType):
        yield from _reach_of_code(value.__code__, value.__globals__, seen)
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        yield from _reach((value.__defaults__, *enclosed, *get_type_hints(value).values()), seen)
    elif isinstance(value, type) and issubclass(value, tuple):
        # The fields of a named tuple are compiled to positions.
        yield from _reach(tuple(get_type_hints(value).items()), seen)
    elif isinstance(value, tuple) or get_args(value):
        for each in get_args(value) or value:
            yield from _reach(each, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, EnumType):
        yield repr(value.__members__)
    else:
        yield repr(value)


def _reach_of_code(code: CodeType, names: dict[str, Any], seen: set[object]) -> Iterator[object]:
    yield code.co_code, code.co_names, code.co_varnames
    for constant in code.co_consts:
        is_code = isinstance(constant, CodeType)
        yield from _reach_of_code(constant, names, seen) if is_code else [constant]
    package = names["__name__"].partition(".")[0]
    scopes = [names]
    for scope in scopes:
        for value in (scope[name] for name in code.co_names if name in scope):
            if not isinstance(value, ModuleType):
                yield from _reach(value, seen)
            elif value.__name__.partition(".")[0] == package and vars(value) not in scopes:
                scopes.append(vars(value))


def _remove_outdated(folder: Path, function: Any) -> None:
    """Delete this kernel's earlier code, and that of kernels and files that no longer exist."""
    source = Path(function.__code__.co_filename)
    current = f"{source.stem}.{function.__qualname__}-{function.__code__.co_firstlineno}."
    for file in folder.glob(f"*.py{sys.version_info.major}{sys.version_info.minor}*.nb[ic]"):
        module, name, *_ = re.split(r"[.-]", file.name)
        if module != source.stem:
            is_outdated = not source.with_stem(module).exists()
        elif name == function.__name__:
            is_outdated = not file.name.startswith(current)
        else:
            is_outdated = name not in function.__globals__
        if is_outdated:
            with suppress(OSError):  # Another process may have been first.
                file.unlink()
