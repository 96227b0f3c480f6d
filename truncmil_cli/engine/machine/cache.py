"""Compiled code, from memory, from disk, or else from the compiler.

Numba's own cache needs Numba imported and is read through pickle. This one holds plain object
files, each under a checksum and moved into place whole, so that concurrent runs need no lock and a
damaged or read-only cache costs only the time to compile.

A file's name is a digest of the stage and of all else that its code depends on. KEY.code holds a
line with the checksum, a line with the entry's symbol, and the object file. KEY.py holds a kernel's
source, for people to read.
"""

import contextlib
import functools
import hashlib
import os
import platform
import threading
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import platformdirs

from ...activity import doing
from ...errors import RunError
from ...files import replace_file
from ...version import fingerprint
from .memory import Stage, checked
from .target import processor


class _ObjectCode(NamedTuple):
    symbol: str
    """The name of the entry."""
    code: bytes


class _Linked(NamedTuple):
    address: int
    engine: Any
    """LLVM's execution engine. It owns the memory of the code, so it must stay alive."""


_LOCK = threading.Lock()
_LOADED: dict[object, _Linked] = {}


def folder() -> Path:
    """Where compiled code is kept."""
    return Path(os.environ.get("TRUNCMIL_CACHE") or platformdirs.user_cache_dir("truncmil"))


@functools.cache
def _toolchain() -> str:
    """All but the stage that machine code depends on. This also sets LLVM up, once."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    parts = [fingerprint("engine"), metadata.version("numba"), str(llvm.llvm_version_info)]
    return repr([*parts, llvm.get_process_triple(), *processor()])


def address(stage: type[Stage] | str) -> int:
    """The address of the compiled `run` of a stage, or of a kernel that is given as source."""
    with _LOCK:
        wanted = (stage, checked())
        if wanted not in _LOADED:
            key = hashlib.sha256(f"{_toolchain()}{wanted}".encode()).hexdigest()[:32]
            _LOADED[wanted] = _link(_read(key) or _build(key, stage))
        return _LOADED[wanted].address


def _read(key: str) -> _ObjectCode | None:
    """The stored code, or None if it is missing or damaged."""
    try:
        checksum, _, body = (folder() / f"{key}.code").read_bytes().partition(b"\n")
    except OSError:
        return None
    if checksum != _checksum(key, body):
        return None
    symbol, _, code = body.partition(b"\n")
    return _ObjectCode(symbol.decode(), code)


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).hexdigest().encode()


@doing("compiling")
def _build(key: str, stage: type[Stage] | str) -> _ObjectCode:
    """Compile the stage, and store its code if the folder allows."""
    try:
        from . import compiler  # which imports Numba, and that is slow

        symbol, code = compiler.compile_stage(stage)
    except MemoryError:
        raise
    except Exception as error:
        raise unsupported(f"Numba failed with {repr(error)[:300]}") from error
    body = symbol.encode() + b"\n" + code
    with contextlib.suppress(OSError):
        folder().mkdir(parents=True, exist_ok=True)
        if isinstance(stage, str):
            replace_file(folder() / f"{key}.py", stage)
        if compiler.follows_target():  # or else the key would name the wrong processor
            replace_file(folder() / f"{key}.code", _checksum(key, body) + b"\n" + body)
    return _ObjectCode(symbol, code)


def _link(compiled: _ObjectCode) -> _Linked:
    """Load the code into this process."""
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(compiled.code))
    engine.finalize_object()
    entry = int(engine.get_function_address(compiled.symbol))
    if not entry:
        raise unsupported("its compiled code could not be linked")
    return _Linked(entry, engine)


def unsupported(cause: str) -> RunError:
    """The error for a system on which compiled code cannot be made, or cannot be trusted."""
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numba", "llvmlite"))
    return RunError(
        f"truncmil cannot compute on this system ({platform.platform()}, {processor().name}, "
        f"{versions}): {cause}. Delete {folder()}, unset any NUMBA_ variables, and install "
        "truncmil in a new virtual environment. If that does not help, use another machine."
    )
