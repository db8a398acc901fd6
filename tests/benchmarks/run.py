"""Runs the named benchmarks, or all of them, each in a process of its own."""

import compileall
import os
import platform
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def main(names):
    known = sorted(path.stem for path in HERE.glob("*.py") if "\ndef main()" in path.read_text(encoding="utf-8"))
    if unknown := set(names) - set(known):
        return f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(known)}."
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    # An installed package has its bytecode, as do the libraries that it is compared with.
    compileall.compile_dir(HERE.parents[1] / "epirun", quiet=1)
    paths = os.pathsep.join([str(HERE), str(HERE.parent)])
    environment = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
    failed = []
    for name in names or known:
        print(f"\n{name}", flush=True)
        if subprocess.run([sys.executable, "-c", f"import {name}; {name}.main()"], env=environment).returncode:
            failed.append(name)
    return f"These did not finish: {', '.join(failed)}." if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
