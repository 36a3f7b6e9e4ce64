"""From LLVM's text to machine code for this processor.

The code is cached under the text itself, so no change to a source file can leave it stale.
"""

import contextlib
import functools
import hashlib
import os
import platform
import threading
from collections.abc import Callable, Iterator
from typing import Any

from parsiac.errors import ParsiacError
from parsiac.machine import cache

# Momentum decays towards zero ahead of every wave, and x86 processors take a hundred times longer
# over each operation on a subnormal number. These bits of their MXCSR register make those zero.
_FLUSH = """
%slot = alloca i32
call void @llvm.x86.sse.stmxcsr(ptr %slot)
%before = load i32, ptr %slot
%flushing = or i32 %before, u0x8040
store i32 %flushing, ptr %slot
call void @llvm.x86.sse.ldmxcsr(ptr %slot)
{call}
store i32 %before, ptr %slot
call void @llvm.x86.sse.ldmxcsr(ptr %slot)
"""
_lock = threading.Lock()
_listeners: list[Callable[[], None]] = []


@functools.cache
def _llvm() -> Any:
    from llvmlite import binding  # slow to import

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@functools.cache
def _processor() -> tuple[str, str]:
    try:
        features = _llvm().get_host_cpu_features()
    except RuntimeError:  # not every system tells
        return _llvm().get_host_cpu_name(), ""
    # Some virtual machines list extensions of Arm's SVE without SVE itself, and LLVM would use it.
    if not features.get("sve") and (scalable := [k for k in features if k[:3] in ("sve", "sme")]):
        features.update(dict.fromkeys([*scalable, "sve"], False))
    return _llvm().get_host_cpu_name(), features.flatten()


@functools.cache
def vector_bytes() -> int:
    return 64 if "+avx512f" in _processor()[1] else 32


def _machine() -> Any:
    target = _llvm().Target.from_triple(_llvm().get_process_triple())
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(*_processor(), opt=2, reloc=relocation, jit=True)


@functools.cache
def _engine() -> Any:
    try:
        _llvm().check_jit_execution()
    except OSError as error:
        raise ParsiacError(
            f"this system gives no executable memory ({os.strerror(error.errno or 1)}), which "
            "parsiac's compiled loops need. Ask its administrator to allow that for Python: under "
            "SELinux it is the permission execmem, and under systemd MemoryDenyWriteExecute=no"
        ) from None
    return _llvm().create_mcjit_compiler(_llvm().parse_assembly(""), _machine())


@contextlib.contextmanager
def on_compiling(listener: Callable[[], None]) -> Iterator[None]:
    """`listener` is called before each function that is not in the cache."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def _compile(text: str) -> bytes:
    for listener in _listeners:
        listener()
    llvm, machine = _llvm(), _machine()
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    # Traced code is already vectorised and inlined, so LLVM's usual pipeline only takes longer.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return machine.emit_object(module)


def entry_points(name: str, text: str, parameters: str) -> tuple[int, int]:
    """The addresses at which compiled code, and Python, call the function @body in `text`."""
    entry = f"call void @body({parameters})"
    if platform.machine().lower() in ("x86_64", "amd64"):
        text += "".join(f"\ndeclare void @llvm.x86.sse.{use}mxcsr(ptr)" for use in ("st", "ld"))
        entry = _FLUSH.format(call=entry)
    text += f"\ndefine void @body.entry({parameters}) nounwind {{\n{entry}\nret void\n}}"
    symbol = f"{name}_{hashlib.sha256(text.encode()).hexdigest()[:24]}"
    with _lock:
        if not _engine().get_function_address(symbol):
            key = repr((symbol, _processor(), _llvm().llvm_version_info, platform.system()))
            if (code := cache.fetch(name, key)) is None:
                cache.store(name, key, code := _compile(text.replace("@body", f"@{symbol}")))
            _engine().add_object_file(_llvm().ObjectFileRef.from_data(code))
            _engine().finalize_object()
        address = _engine().get_function_address
        return address(symbol), address(f"{symbol}.entry")
