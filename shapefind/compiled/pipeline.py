"""The steps from a kernel to machine code: numba's own, without the work that our kernels do not need."""

from types import CodeType
from typing import Any, ClassVar

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes, IRProcessing

from shapefind.compiled.lowering import DirectBuiltins, LeanLowering
from shapefind.compiled.turns import take_turns


class _Flags(Flags):
    """Flags key the look-up of every operator, and numba's own list all options anew for each comparison."""

    def __hash__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


class _Compiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.flags = _Flags(self.state.flags)

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        has_closures = any(isinstance(part, CodeType) for part in self.state.func_id.code.co_consts)
        # The typed rewrites serve expressions of whole arrays, which would have to allocate.
        unused = {NopythonRewrites} if has_closures else {NopythonRewrites, InlineClosureLikes}
        pipeline.passes = [
            (LeanLowering if step is NativeLowering else step, text)
            for step, text in pipeline.passes
            if step not in unused
        ]
        pipeline.add_pass_after(DirectBuiltins, IRProcessing)
        pipeline.finalize()
        return [pipeline]


class EntryCompiler(_Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _EntryLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class PartCompiler(_Compiler):
    """Compiles a part once, and only as far as LLVM's input; the entry that uses it makes the machine code.

    numba would optimise and assemble it for each caller's flags and again at each level of nesting, which
    doubles the time of a first run.
    """

    _results: ClassVar[dict[Any, Any]] = {}

    def compile_extra(self, function: Any) -> Any:
        state, key = self.state, (function, tuple(self.state.args))
        if key not in self._results:
            state.library = _PartLibrary(state.targetctx.codegen(), function.__qualname__)
            # Python never calls a part, so any new built-in method can stand for its entry point.
            state.targetctx = state.targetctx.subtarget(get_executable=lambda *_: object().__dir__)
            self._results[key] = super().compile_extra(function)
        return self._results[key]._replace(metadata={})  # each dispatcher writes its own timings there


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """numba would optimise each function here, and then again in the whole."""
        module.data_layout = self._codegen._data_layout

    def link_callees(self, module: Any) -> None:
        """Each once, and after all its callers: the linker drops what nobody has asked for yet."""
        order: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in order:
                for callee in library._linking_libraries if isinstance(library, _PartLibrary) else ():
                    visit(callee)
                order[library] = None

        for library in self._linking_libraries:
            visit(library)
        for library in reversed(order):
            module.link_in(JITCodeLibrary._get_module_for_linking(library), preserve=True)


class _EntryLibrary(_Library):
    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":  # it only hands the arguments over, but is as long as a search
            take_turns(module)
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def finalize(self) -> None:
        self.link_callees(self._final_module)
        self._linking_libraries.clear()
        super().finalize()

    def _optimize_final_module(self) -> None:
        """In one round: numba's first serves reference counting."""
        builder = self._codegen._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)


class _PartLibrary(_Library):
    """Holds its own code alone. numba would copy all its callees into it, at each level of nesting."""

    def finalize(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that numba's own pipeline compiles."""
        module = super()._get_module_for_linking().clone()
        self.link_callees(module)
        return module
