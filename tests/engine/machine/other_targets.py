"""A script: compile every routine and a kernel for other systems, and link them here.

LLVM ends the process when it cannot do either, so this runs in one of its own.
"""

import importlib
import json
import pkgutil
import re
import struct

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary

import truncmil_cli as tm
from tests.studies import sde, study
from truncmil_cli.api.convergence import plan
from truncmil_cli.engine.machine import compiler, sources
from truncmil_cli.engine.machine.memory import Stage

TARGETS = {
    "arm64-apple-darwin": ("apple-m1", "default"),
    "aarch64-unknown-linux-gnu": ("neoverse-n1", "default"),
    "x86_64-pc-windows-msvc-elf": ("haswell", "static"),
}
"""With the processor, and the relocation model that Numba takes there. On Windows, llvmlite puts
Win64 code in ELF files."""


def modules():
    """Each entry's symbol, and its LLVM code as Numba optimised it."""
    texts, serialise = [], JITCodeLibrary.serialize_using_object_code

    def keep(library):
        texts.append(library.get_llvm_str())
        return serialise(library)

    JITCodeLibrary.serialize_using_object_code = keep
    for each in pkgutil.iter_modules(sources.__path__):
        importlib.import_module(f"{sources.__name__}.{each.name}")
    for stage in Stage.__subclasses__():
        if "run" in vars(stage):
            yield compiler.compile_stage(stage)[0], texts.pop()
    config = study(sde("sin(x) - abs(x)^1.3 + atan(x)", "tanh(x)"), 0.5, 0.25)
    yield compiler.compile_stage(plan(tm.load(config)).job.tracks[0].kernel.text)[0], texts.pop()


def link(symbol, text, triple):
    """The entry's address, and the object file."""
    cpu, relocation = TARGETS[triple]
    machine = llvm.Target.from_triple(triple).create_target_machine(cpu, reloc=relocation, jit=True)
    module = llvm.parse_assembly(re.sub(r"(?m)^target .*", "", text))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    code = machine.emit_object(module)
    empty = llvm.parse_assembly("")
    empty.triple = machine.triple
    engine = llvm.create_mcjit_compiler(empty, machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(symbol), code


def needs(code):
    """The undefined symbols of a 64-bit ELF or Mach-O file."""

    def name(at):
        return code[at : code.index(0, at)].decode()

    if code.startswith(b"\x7fELF"):
        start, count = struct.unpack_from("<Q12xH", code, 40)
        sections = list(struct.iter_unpack("<4xI16xQQI20x", code[start : start + 64 * count]))
        _, at, size, strings = next(each for each in sections if each[0] == 2)  # SHT_SYMTAB
        symbols = struct.iter_unpack("<I2xH16x", code[at : at + size])
        return {name(sections[strings][1] + text) for text, home in symbols if text and not home}
    at = 32
    while (command := struct.unpack_from("<5I", code, at))[0] != 2:  # LC_SYMTAB
        at += command[1]
    _, _, at, count, strings = command
    symbols = struct.iter_unpack("<IxB2xQ", code[at : at + 16 * count])
    return {name(strings + text)[1:] for text, home, size in symbols if not (home or size)}


if __name__ == "__main__":
    compiled = list(modules())
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    for triple in TARGETS:
        addresses, codes = zip(*(link(*each, triple) for each in compiled), strict=True)
        wanted = sorted(set().union(*map(needs, codes)))
        print(json.dumps([triple, sum(map(bool, addresses)), len(compiled), wanted]))
