"""The types of a loop's arguments, told apart as Numba does but without it, and written as one line of text:

    velocity.moveout._reversed ["float32 2C"]

An array has its dimensions and layout after the type of its elements, and a tuple is {"its class": [members]}. The
names of classes and of record types are those in the loop's own file.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

KERNELS = "seisflow.kernels."
_NUMBERS = {bool: "bool", int: "int64", float: "float64", complex: "complex128"}
_LARGEST_INT = 2**63 - 1


def kind_of(value: Any) -> Any:
    """A quick key, which is the same for two values only if one piece of machine code serves both."""
    kind = type(value)
    if kind is np.ndarray:
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return kind, value.dtype, value.ndim, layout, flags.writeable
    if isinstance(value, tuple):
        return kind, *map(kind_of, value)
    return None if kind is int and abs(value) > _LARGEST_INT else kind


def described(function: Any, arguments: Sequence[Any]) -> str | None:
    """None unless they are all of its arguments, and are numbers, arrays and tuples of those."""
    names = {value: name for name, value in function.__globals__.items() if isinstance(value, np.dtype | type)}

    def element(dtype: np.dtype) -> str:
        return str(dtype) if dtype.kind in "biufc" else names[dtype]

    def written(value: Any) -> Any:
        kind = kind_of(value)
        if isinstance(value, tuple):
            return {"tuple" if type(value) is tuple else names[type(value)]: [written(member) for member in value]}
        if type(value) is np.ndarray:
            _, dtype, dimensions, layout, writeable = kind
            return f"{element(dtype)} {dimensions}{layout}" + ("" if writeable else " readonly")
        return str(value.dtype) if isinstance(value, np.number | np.bool_) else _NUMBERS[kind]

    if function.__closure__ or len(arguments) != function.__code__.co_argcount:
        return None
    try:
        kinds = json.dumps([written(argument) for argument in arguments])
    except KeyError:
        return None
    return f"{function.__module__.removeprefix(KERNELS)}.{function.__qualname__} {kinds}"


def examples(function: Any, kinds: str) -> list[Any]:
    """The reverse of `described`: arguments of the types in the second part of its line."""
    names = function.__globals__

    def example(written: Any) -> Any:
        if isinstance(written, dict):
            ((kind, members),) = written.items()
            return tuple(map(example, members)) if kind == "tuple" else names[kind](*map(example, members))
        kind, *shape = written.split()
        dtype = names[kind] if isinstance(names.get(kind), np.dtype) else np.dtype(kind)
        if not shape:
            return dtype.type(0)
        dimensions, layout = int(shape[0][:-1]), shape[0][-1]
        array = np.zeros((4,) * dimensions, dtype, "F" if layout == "F" else "C")
        array.flags.writeable = "readonly" not in shape
        return array[::2] if layout == "A" else array

    return [example(written) for written in json.loads(kinds)]
