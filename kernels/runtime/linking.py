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


class _CompactLibrary(_Library):
    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                for attribute in ("minsize", "optsize", "noinline"):
                    function.attributes.add(attribute)
        super().add_ir_module(ir_module)


class LinkOnly(compiler.Compiler):
    library = _Library

    def compile_extra(self, func: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class LinkCompact(LinkOnly):
    """LLVM neither unrolls, vectorises nor inlines the function, which is most of its work."""

    library = _CompactLibrary
