"""python -m fastsurr.compat script.py [arguments], or -m module [arguments]

Runs the program under `fastsurr.compat.patch()`.
"""

import os
import runpy
import sys

from fastsurr.compat import patch


def main(arguments: list[str]) -> int:
    wants_help = arguments[:1] in (["-h"], ["--help"])
    is_module = arguments[:1] == ["-m"]
    if wants_help or len(arguments) <= is_module:
        print(f"usage: {__doc__}", file=sys.stdout if wants_help else sys.stderr)
        return 0 if wants_help else 2
    sys.argv = arguments[is_module:]
    if not (is_module or os.path.exists(sys.argv[0])):
        print(f"fastsurr: {sys.argv[0]}: No such file", file=sys.stderr)
        return 2
    with patch():
        if is_module:
            runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
        else:
            sys.path[0] = os.path.dirname(os.path.abspath(sys.argv[0]))  # as Python itself does
            runpy.run_path(sys.argv[0], run_name="__main__")
    return 0


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
