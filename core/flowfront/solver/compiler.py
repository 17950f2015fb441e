"""All that flowfront asks of Numba, which is imported only with this module.

Numba optimises each function, turns it into machine code, and does both again within each of
its callers. Here a function that only kernels call is just linked into them, so that this work
is done once, however deep the calls go.
"""

import contextlib
import gc
import pickle
import sys
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from numba import _dynfunc
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.typed_passes import NopythonRewrites
from numba.core.types.misc import unliteral
from numba.core.untyped_passes import InlineClosureLikes

from flowfront.solver.kernel_cache import Builds

Options = dict[str, Any]
# LLVM's level 3 takes longer, and gives no quicker kernels.
_LEVEL = min(int(numba.config.OPT), 2)


def start_runtime() -> None:
    """Numba would load all of its compiler; finished code needs only this."""
    rtsys.initialize(cpu_target.target_context)


def dispatcher(
    function: Callable[..., Any], options: Options, builds: Builds
) -> Callable[..., Any]:
    """What Python calls to run a kernel compiled."""
    options = options | {"nopython": True, "nogil": True, "no_cfunc_wrapper": True}
    return _Dispatcher(function, options, builds)


def callee_type(function: Callable[..., Any], options: Options) -> Any:
    """The type by which a kernel calls `function`."""
    options = options | {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    callee = _CalleeDispatcher(function, targetoptions=options, pipeline_class=_CalleeCompiler)
    # The type holds its dispatcher only weakly.
    _callees.append(callee)
    return numba.typeof(callee)


_callees: list[Any] = []


def has_build(builds: Builds, arguments: tuple[Any, ...]) -> bool:
    return builds.read(_variant(tuple(map(numba.typeof, arguments)))) is not None


def _variant(signature: Any) -> str:
    """All but the source that a build depends on."""
    return repr(
        (
            tuple(map(str, getattr(signature, "args", signature))),
            cpu_target.target_context.codegen().magic_tuple(),
            (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__),
            (bool(numba.config.BOUNDSCHECK), int(numba.config.OPT)),
        )
    )


class _Cache(NullCache):  # type: ignore[misc]
    """Stands in for Numba's cache, and keeps a kernel's builds in flowfront's own files."""

    def __init__(self, builds: Builds) -> None:
        self._builds = builds

    def load_overload(self, signature: Any, context: Any) -> Any:
        start_runtime()
        data = self._builds.read(_variant(signature))
        return data and CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            self._builds.write(_variant(signature), dumps(result._reduce()))


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """Numba's dispatcher, but of the processes that need a build, only one compiles it."""

    def __init__(self, function: Callable[..., Any], options: Options, builds: Builds) -> None:
        super().__init__(function, targetoptions=options, pipeline_class=_KernelCompiler)
        self._builds = builds
        self._cache = _Cache(builds)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, self._builds.making(_variant(signature)), _collecting_seldom():
            return super().compile(signature)


@contextlib.contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Compiling makes millions of objects that last, and looking through them is wasted."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class _CalleeDispatcher(CPUDispatcher):  # type: ignore[misc]
    """Numba's dispatcher, but it does not compile again for each constant that it is given."""

    def get_call_template(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """A function's LLVM code."""

    def _optimize_functions(self, module: Any) -> None:
        """As Numba's, which also sets up its passes for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                manager, builder = self._codegen._function_pass_manager(opt=_LEVEL)
                manager.run(function, builder)


class _KernelLibrary(_Library):
    """A kernel's code with that of its callees, optimised once where Numba would do it twice."""

    unrolls = True

    def _optimize_final_module(self) -> None:
        tuning = binding.create_pipeline_tuning_options(speed_level=_LEVEL)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_unrolling = tuning.loop_interleaving = self.unrolls
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        manager = builder.getModulePassManager()
        manager.add_refprune_pass()
        manager.run(self._final_module, builder)


class _CalleeLibrary(_Library):
    """Code that is left for its callers to optimise and emit."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Compiler(Compiler):  # type: ignore[misc]
    """Numba's pipeline, without the passes for closures and for expressions of whole arrays."""

    def define_pipelines(self) -> list[Any]:
        [pipeline] = super().define_pipelines()
        unused = (InlineClosureLikes, NopythonRewrites)
        pipeline.passes = [each for each in pipeline.passes if each[0] not in unused]
        return [pipeline]


class _KernelCompiler(_Compiler):
    """The pipeline that ends in a `_KernelLibrary`."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        # The kernels that allocate are searches. Unrolled, their many short loops are no quicker.
        library.unrolls = not self.state.flags.nrt
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(function)


class _CalleeCompiler(_Compiler):
    """The pipeline that ends in a `_CalleeLibrary`."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx = self.state.targetctx.subtarget()
        context.get_executable = _placeholder
        self.state.library = _CalleeLibrary(context.codegen(), function.__qualname__)
        return super().compile_extra(function)


def _placeholder(library: Any, descriptor: Any, environment: Any) -> Any:
    """Numba files compiled code under its entry point, even if Python may never call that."""
    library.finalize()
    module = descriptor.lookup_module()
    return _dynfunc.make_function(module, descriptor.qualname, "", 0, environment, (library,))
