"""A compiler for functions that only kernels call.

Numba would optimise each one and make machine code of it, and then do both again in each of its
callers. Here it is only translated, and left to be optimised with the kernel that it ends up in.
"""

from typing import Any

from numba.core import codegen, compiler


class _NoEnvironment:
    """Stands in for the code generator, which would look for the function's globals in memory."""

    def set_env(self, name: str, environment: object) -> None:
        pass


class _Library(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return _NoEnvironment() if self._finalized else super().codegen


class LinkOnly(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
