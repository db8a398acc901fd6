"""LLVM code to a callable function, by way of a cache on disk."""

import contextlib
import ctypes
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding

from epirun.cache import cache_folder
from epirun.solvers.kernel.layout import Layout

_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 7, *[ctypes.c_int64] * 3)
_PASSES = "1"  # Change it with `_machine_code`, so that cached kernels are made anew.
_MOST_CACHED = 1000
_lock = threading.Lock()


@dataclass(frozen=True)
class Kernel:
    """Machine code, as a function that releases the GIL, and the layout of the arrays that it takes."""

    run: Callable[..., None]
    layout: Layout
    # Owns the machine code.
    engine: Any


@cache
def _processor() -> tuple[str, str, str]:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def register_lanes() -> int:
    """How many doubles one of the processor's vector registers holds."""
    features = _processor()[2].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def _machine() -> Any:
    triple, name, features = _processor()
    return binding.Target.from_triple(triple).create_target_machine(name, features, opt=2, jit=True)


def compiled(source: str, layout: Layout) -> Kernel:
    """The kernel for some LLVM IR. It is cached under the hash of that source and of the processor."""
    with _lock:
        key = hashlib.sha256(repr((source, _processor(), llvmlite.__version__, _PASSES)).encode()).hexdigest()
        path = cache_folder("kernels") / f"{key[:40]}.o"
        code = _read(path)
        if code is None:
            code = _machine_code(source)
            _write(path, code)
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return Kernel(_SIGNATURE(engine.get_function_address("run")), layout, engine)


def _machine_code(source: str) -> bytes:
    machine, module = _machine(), binding.parse_assembly(source)
    module.triple, module.data_layout = _processor()[0], str(machine.target_data)
    module.verify()
    options = binding.create_pipeline_tuning_options(speed_level=1)
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    builder = binding.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    return bytes(machine.emit_object(module))


def _seal(path: Path, code: bytes) -> bytes:
    """The checksum that a cached file begins with."""
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes | None:
    """The cached code. None unless the file is whole and is the one that its name says, since bad code would crash."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return content[32:] if content[:32] == _seal(path, content[32:]) else None


def _write(path: Path, code: bytes) -> None:
    """Cache the code if that is possible, and drop the oldest files of a full cache."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        handle, temporary = tempfile.mkstemp(dir=path.parent)
        with os.fdopen(handle, "wb") as file:
            file.write(_seal(path, code) + code)
        Path(temporary).replace(path)
        files = list(path.parent.glob("*.o"))
        if len(files) > _MOST_CACHED:
            for old in sorted(files, key=lambda file: file.stat().st_mtime)[: _MOST_CACHED // 2]:
                old.unlink()
