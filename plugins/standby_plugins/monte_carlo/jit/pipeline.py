"""A numba compiler for the functions that only the kernel calls.

numba would optimise each of them, with all that it calls, and make machine code that never runs. Here that is left to
the entry point, which links them all, and so the first simulation starts in half the time.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LinkOnly(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        context, state.flags.no_compile = state.targetctx, True
        state.library = _Unfinished(context.codegen(), function.__qualname__)
        # Callers look a function up by its entry point, which must be a built-in function of its own.
        result = super().compile_extra(function)._replace(entry_point=object().__sizeof__)
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


# It reaches into numba, so a later release than has been tried gets the usual compiler.
PIPELINE = _LinkOnly if numba.version_info.short <= (0, 68) else Compiler
