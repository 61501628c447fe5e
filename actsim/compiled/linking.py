"""Functions that only kernels call, compiled no further than a kernel needs.

Numba optimises every function with all that it calls, and makes machine code of it. A kernel four
calls deep would so be compiled four times over. These stay in LLVM's language until a kernel takes
them in. Like the cache, this builds on classes that numba does not document.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

_ENVIRONMENT = "_ZN08NumbaEnv"  # starts the name of a variable that numba sets for each function


class _Part(codegen.JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep the code for linking, and give numba only the variables that it must set."""
        self._finalized = True
        self._get_module_for_linking()
        names = [each.name for each in self._final_module.global_variables]
        variables = [
            f'@"{name}" = common global i8* null' for name in names if _ENVIRONMENT in name
        ]
        empty = str(self._codegen._create_empty_module(self.name))
        self._final_module = binding.parse_assembly("\n".join([empty, *variables]))
        super()._finalize_final_module()


class PartCompiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Part(self.state.targetctx.codegen(), "part")


class _PartDispatcher(CPUDispatcher):  # type: ignore[misc]
    def __call__(self, *arguments: object) -> None:
        """Refuse a call from Python: with no machine code, it would crash the process."""
        raise TypeError(f"only a kernel can call {self.py_func.__name__}")

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Type a call without its constants, for each of which numba would compile again."""
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)


def as_part(dispatcher: Any) -> Any:
    dispatcher.__class__ = _PartDispatcher
    return dispatcher


class InterleavingCompiler(compiler.Compiler):  # type: ignore[misc]
    """A compiler that has each loop work on four vectors at once.

    A polynomial's steps wait for one another, and with AVX2 the CPU cannot see far enough ahead to
    start the next vector by itself. LLVM's scheduler would part the four again, to spare registers.
    """

    def compile_extra(self, function: Any) -> Any:
        _set_options(vectors=4, schedules=False)  # Numba compiles one thing at a time.
        try:
            return super().compile_extra(function)
        finally:
            _set_options(vectors=0, schedules=True)


def _set_options(*, vectors: int, schedules: bool) -> None:
    binding.set_option("", f"-force-vector-interleave={vectors}")
    binding.set_option("", f"-enable-misched={schedules:d}")
