"""Compiles a program of many small functions as one unit.

Left to itself, Numba optimises each function, and makes machine code for it, together with all that it calls.
With calls ten deep that takes minutes. Here a function becomes a fragment of LLVM code and no more; an entry
point links the fragments that it reaches, and optimises the whole once. This is the only module that depends
on Numba's inner workings.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import codegen, compiler, imputils, registry
from numba.core.typing import templates

Types = tuple[Any, ...]

_registered: set[Callable[..., Any]] = set()
_attributes: dict[str, tuple[str, ...]] = {}


class _Fragment(codegen.JITCodeLibrary):  # type: ignore[misc]
    """One function's unoptimised code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class _Program(_Fragment):
    def finalize(self) -> None:
        module = self._final_module
        own = {function.name for function in module.functions if not function.is_declaration}
        linked, waiting = set(), list(self._linking_libraries)
        while waiting:
            if (library := waiting.pop()) in linked:
                continue
            linked.add(library)
            if isinstance(library, _Fragment):
                module.link_in(library._final_module, preserve=True)
                waiting += library._linking_libraries
            else:
                module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.name not in own:
                function.linkage = binding.Linkage.internal  # so that LLVM may simplify the calls
                for attribute in _attributes.get(function.name, ()):
                    function.add_function_attribute(attribute)
        passes, builder = self._codegen._module_pass_manager(loop_vectorize=False, slp_vectorize=False)
        passes.run(module, builder)
        self._finalize_final_module()


class WholeProgram(compiler.Compiler):  # type: ignore[misc]
    """The pipeline of an entry point."""

    def __init__(self, typing_context: Any, target: Any, _: Any, *arguments: Any):
        library = _Program(target.codegen(), "program")
        library.enable_object_caching()
        super().__init__(typing_context, target, library, *arguments)


@functools.cache
def _compile(function: Callable[..., Any], arguments: Types) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt, flags.error_model = False, "numpy"
    target = registry.cpu_target
    library = _Fragment(target.target_context.codegen(), function.__name__)
    return compiler.compile_extra(
        target.typing_context, target.target_context, function, arguments, None, flags, {}, library
    )


def register_call(function: Callable[..., Any], signature: Callable[[Types], Any], lower: Any) -> None:
    """Teach Numba a function, given its signature for some arguments and the code for a call."""

    class Call(templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: Types, keywords: Any) -> Any:
            return None if keywords else signature(arguments)

    templates.infer_global(function, types.Function(Call))
    imputils.lower_builtin(function, types.VarArg(types.Any))(lower)


def register_fragment(
    function: Callable[..., Any], argument_types: Callable[[Types], Types], *attributes: str
) -> None:
    """`attributes` are LLVM's, for the function."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = _compile(function, signature.args)
        _attributes[result.fndesc.llvm_func_name] = attributes
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    if function not in _registered:
        _registered.add(function)
        register_call(function, lambda given: _compile(function, argument_types(given)).signature, lower)
