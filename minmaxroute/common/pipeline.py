"""Has LLVM optimise each kernel once, together with all its subroutines.

Numba optimises every function with all that it calls, and makes machine code of it, so the work on
a subroutine is repeated for each level of calls above it.
"""

from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import IRLegalization, NopythonRewrites

# How Numba's names begin: of compiled functions, and of the variables for their environments.
_FUNCTION, _ENVIRONMENT = "_ZN", "_ZN08NumbaEnv"

# Only code that allocates needs these. One marks where variables die, which copies whole tuples of
# arrays, and the other fuses expressions on arrays.
_FOR_ALLOCATIONS = (IRLegalization, NopythonRewrites)


class _Kernel(JITCodeLibrary):
    """Keeps its subroutines private, so that LLVM may drop the arguments that they do not use.

    A tuple of arrays is passed as dozens of those.
    """

    _final_module: Any

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            is_linked_in = function.linkage == binding.Linkage.linkonce_odr
            if is_linked_in and function.name.startswith(_FUNCTION):
                function.linkage = "internal"
        super()._optimize_final_module()


class _LeanKernel(_Kernel):
    """Skips the early passes, which serve to remove reference counting."""

    def _optimize_functions(self, ll_module: Any) -> None:
        pass


class _Subroutine(_LeanKernel):
    """Hands its code to its callers as it is. Only the variables that Numba sets are emitted."""

    def _optimize_final_module(self) -> None:
        code, emitted = self._final_module, self.create_ir_module(self.name)
        for function in code.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"  # Several callers may bring a copy.
        for name in (each.name for each in code.global_variables):
            if name.startswith(_ENVIRONMENT):
                variable = ir.GlobalVariable(emitted, ir.IntType(8).as_pointer(), name)
                variable.linkage, variable.initializer = "common", variable.value_type(None)
        self._shared_module, self._final_module = code, binding.parse_assembly(str(emitted))


class Pipeline(Compiler):
    """Numba's passes, into one of the libraries above. Other users of Numba see no change."""

    def define_pipelines(self) -> Any:
        """Choose the library, before the passes would make the usual one."""
        state = self.state
        kernel = _Kernel if state.flags.nrt else _LeanKernel
        kind = _Subroutine if state.flags.no_cpython_wrapper else kernel
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        pipelines = super().define_pipelines()
        for each in () if state.flags.nrt else pipelines:
            each.passes = [entry for entry in each.passes if entry[0] not in _FOR_ALLOCATIONS]
        return pipelines
