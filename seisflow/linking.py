"""Runs a loop that an earlier run compiled, without importing Numba, which would be a third of a light flow's time.

Numba compiles each loop to an object file with an entry that Python can call. A copy of that file is kept here, and
LLVM links it to the three small C libraries of Numba's that it calls. This is only a short cut. Where there is no
sound copy for this source, machine and set of libraries, `linked` returns None, and the loop goes through Numba.
"""

import ctypes
import os
import pickle
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import llvmlite
import numpy as np
import xxhash
from llvmlite import binding as llvm

from seisflow.sources import digest, loop_sources

# How the entry is called is Numba's own affair, so a copy is kept only where the tests have shown that it works.
_TESTED_NUMBA = (0, 60), (0, 68)
_TESTED_TRIPLE = "x86_64-unknown-linux-gnu"
CHECKSUM_BYTES = 16
_ELF_SYMBOL = struct.Struct("<I2xH16x")  # the place of its name, and its section, which is 0 if it is not defined
_UNPICKLE, _LOADS = "numba_unpickle", "seisflow_pickle_loads"


class ObjectCode(NamedTuple):
    """What Numba has made of one loop for one set of argument types."""

    elf: bytes
    entry: str  # the symbol that Python calls
    environment: str  # the symbol that must point at the `constants`
    constants: list[Any]


class _Copy(NamedTuple):
    sources: dict[str, str]  # the digest of each file that it was made from, by its path from the loop's folder
    unpickler: bytes
    code: ObjectCode


def is_tested(numba_version: tuple[int, int]) -> bool:
    return _TESTED_NUMBA[0] <= numba_version <= _TESTED_NUMBA[1] and llvm.get_process_triple() == _TESTED_TRIPLE


def keep(function: Any, description: str, code: ObjectCode) -> None:
    """`description` names the loop and its argument types. A folder that refuses the copy costs only time."""
    file = Path(function.__code__.co_filename)
    with suppress(OSError, pickle.PicklingError):
        sources = {os.path.relpath(source, file.parent): digest(source) for source in loop_sources(file)}
        data = pickle.dumps(_Copy(sources, _unpickler(), code))
        path = _path(file, description)
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary = path.with_suffix(f".{os.getpid()}")
        temporary.write_bytes(xxhash.xxh3_128_digest(data) + data)
        temporary.replace(path)


def is_kept(function: Any, description: str) -> bool:
    return _kept(function, description) is not None


def linked(function: Any, description: str) -> Callable[..., Any] | None:
    """The compiled loop, which takes arguments of just the types described."""
    if (copy := _kept(function, description)) is None:
        return None
    try:
        return _link(function, copy)
    except (ImportError, OSError, RuntimeError):
        return None


def _kept(function: Any, description: str) -> _Copy | None:
    file = Path(function.__code__.co_filename)
    with suppress(OSError):
        data = _path(file, description).read_bytes()
        if xxhash.xxh3_128_digest(body := data[CHECKSUM_BYTES:]) == data[:CHECKSUM_BYTES]:
            copy: _Copy = pickle.loads(body)
            if all(digest(Path(os.path.normpath(file.parent / name))) == then for name, then in copy.sources.items()):
                return copy
    return None


def _path(file: Path, description: str) -> Path:
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or file.parent / "__pycache__")
    name = xxhash.xxh3_128_hexdigest(repr((file, description, _circumstances())).encode())
    return folder / f"{file.stem}.{name}.loop"


@cache
def _circumstances() -> tuple[Any, ...]:
    """All but the loop's source that decides its machine code, and the form in which that is kept."""
    versions = sys.version, np.__version__, llvmlite.__version__, digest(_numba_folder() / "_version.py")
    settings = sorted(setting for setting in os.environ.items() if setting[0].startswith("NUMBA_"))
    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return versions, settings, llvm.get_host_cpu_name(), features, digest(Path(__file__))


def _link(function: Any, copy: _Copy) -> Callable[..., Any]:
    """Each loop has a linker of its own, since loops compiled in different processes may share a symbol."""
    functions, code = _runtime(), copy.code
    nothing = llvm.parse_assembly("")
    linker = llvm.create_mcjit_compiler(nothing, _machine())
    linker.remove_module(nothing)
    for elf in (copy.unpickler, code.elf):
        # LLVM would end the process.
        if missing := [name for name in _undefined(elf) if name != _UNPICKLE and not llvm.address_of_symbol(name)]:
            raise RuntimeError(f"only Numba provides {missing}")
        linker.add_object_file(llvm.ObjectFileRef.from_data(elf))
    linker.finalize_object()
    entry, pointer = linker.get_function_address(code.entry), linker.get_global_value_address(code.environment)
    if not (entry and pointer):
        raise RuntimeError("the object code lacks its entry")
    environment = functions.Environment(function.__globals__)
    environment.consts.extend(code.constants)
    ctypes.c_void_p.from_address(pointer).value = id(environment)
    module = sys.modules[function.__module__]
    return functions.make_function(module, function.__name__, function.__name__, entry, environment, (linker,))


def _undefined(elf: bytes) -> Iterator[str]:
    """The symbols that an object file expects from elsewhere."""
    tables = {}
    for section in (file := llvm.ObjectFileRef.from_data(elf)).sections():
        if (name := section.name()) in (b".symtab", b".strtab"):
            tables[name] = section.data()
    file.close()
    names = tables[b".strtab"]
    for start, section_number in _ELF_SYMBOL.iter_unpack(tables[b".symtab"]):
        if start and not section_number:
            yield names[start : names.index(0, start)].decode()


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(reloc="static", codemodel="large")


@cache
def _runtime() -> ModuleType:
    """Give LLVM the addresses of Numba's C functions, and return its library for making Python functions."""
    llvm.check_jit_execution()
    functions, helpers, memory = map(_c_library, ("_dynfunc", "_helperlib", "core.runtime._nrt_python"))
    memory.memsys_use_cpython_allocator()
    symbols = {f"numba_{name}": address for name, address in (helpers.c_helpers | functions.c_helpers).items()}
    symbols |= {name if name[0] == "_" else f"NRT_{name}": address for name, address in memory.c_helpers.items()}
    # Numba's code takes these for the classes themselves, and Python's own symbols are pointers to them.
    classes = (value for value in vars(sys.modules["builtins"]).values() if isinstance(value, type))
    symbols |= {f"PyExc_{kind.__name__}": id(kind) for kind in classes if issubclass(kind, BaseException)}
    for name, address in (symbols | {"_Py_NoneStruct": id(None), _LOADS: id(pickle.loads)}).items():
        llvm.add_symbol(name, address)
    return functions


def _c_library(inner_name: str) -> ModuleType:
    """One of Numba's extension modules, without the packages around it."""
    if (name := f"numba.{inner_name}") in sys.modules:
        return sys.modules[name]
    spec = PathFinder.find_spec(name, [str(_numba_folder().joinpath(*inner_name.split(".")[:-1]))])
    if spec is None:
        raise ImportError(name)
    library = module_from_spec(spec)
    sys.modules.pop(name, None)  # so that a later import of Numba puts it in its package
    return library


@cache
def _numba_folder() -> Path:
    spec = find_spec("numba")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent


@cache
def _unpickler() -> bytes:
    """Object code for `pickle.loads(data[:size])`. Numba's own function for that imports Numba.

    A loop calls it for the class of each array, named tuple or exception that it hands back.
    """
    from llvmlite import ir

    module, pointer, size = ir.Module(), ir.IntType(8).as_pointer(), ir.IntType(64)
    as_bytes = ir.Function(module, ir.FunctionType(pointer, [pointer, size]), "PyBytes_FromStringAndSize")
    call = ir.Function(module, ir.FunctionType(pointer, [pointer], var_arg=True), "PyObject_CallFunctionObjArgs")
    release = ir.Function(module, ir.FunctionType(ir.VoidType(), [pointer]), "Py_DecRef")
    unpickle = ir.Function(module, ir.FunctionType(pointer, [pointer, ir.IntType(32), pointer]), _UNPICKLE)
    builder = ir.IRBuilder(unpickle.append_basic_block())
    data = builder.call(as_bytes, [unpickle.args[0], builder.sext(unpickle.args[1], size)])
    value = builder.call(call, [ir.GlobalVariable(module, ir.IntType(8), _LOADS), data, pointer(None)])
    builder.call(release, [data])
    builder.ret(value)
    return _machine().emit_object(llvm.parse_assembly(str(module)))
