"""Numba's compiler, with our checks among its passes.

Numba's own messages nest one error in another for every call on the way. These pipelines stop at
the innermost.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba.core import compiler, compiler_machinery, ir, lowering, typed_passes, untyped_passes

from . import constructs
from .guards import GuardedLowering
from .operations import plain
from .refusals import NotCompilableError, explained


def _as_pass(name: str, check: Callable[[Any], None]) -> Any:
    @compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
    class Check(compiler_machinery.AnalysisPass):
        _name = f"whrelay_{name}"

        def __init__(self) -> None:
            super().__init__()

        def run_pass(self, state: Any) -> bool:
            check(state)
            return False

    return Check


def _check_assignments(state: Any) -> None:
    """Python lets an attribute change its type, where Numba would silently cut the value."""
    for block in state.func_ir.blocks.values():
        for statement in block.find_insts((ir.SetAttr, ir.SetItem, ir.StaticSetItem)):
            target = plain(state.typemap[statement.target.name])
            if hasattr(target, "check_assignment"):
                value = plain(state.typemap[statement.value.name])
                try:
                    target.check_assignment(getattr(statement, "attr", None), value)
                except NotCompilableError as error:
                    error.line = statement.loc.line
                    raise


_ASSIGNMENTS = _as_pass("assignments", _check_assignments)
_FORM = _as_pass("form", constructs.check_form)
_TYPES = _as_pass("types", constructs.check_types)


class _Lowering(lowering.Lower):
    def lower_function_body(self) -> Any:
        # LLVM optimises a function again within each caller. Unrolling it at every level would
        # take seconds, so that is left to the kernel.
        if self.fndesc.inline:
            self.function.attributes.add("optsize")
        return super().lower_function_body()


class _UsersLowering(GuardedLowering, _Lowering):
    pass


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lower(typed_passes.NativeLowering):
    _name = "whrelay_lower"
    lowering_class = _Lowering


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Guards(typed_passes.NativeLowering):
    _name = "whrelay_guards"
    lowering_class = _UsersLowering


class Pipeline(compiler.CompilerBase):
    """For this package's functions, which its tests hold to Python."""

    lower: Any = _Lower

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        self.add_checks(passes)
        passes.passes = [
            (self.lower if kind is typed_passes.NativeLowering else kind, description)
            for kind, description in passes.passes
        ]
        passes.finalize()
        return [passes]

    def add_checks(self, passes: Any) -> None:
        passes.add_pass_after(_ASSIGNMENTS, typed_passes.NopythonTypeInference)

    def compile_extra(self, function: Any) -> Any:
        try:
            return super().compile_extra(function)
        except Exception as error:
            raise explained(error, function.__code__) from error.__cause__


class UsersPipeline(Pipeline):
    """For all other functions."""

    lower = _Guards

    def add_checks(self, passes: Any) -> None:
        super().add_checks(passes)
        passes.add_pass_after(_FORM, untyped_passes.InlineInlinables)
        passes.add_pass_after(_TYPES, _ASSIGNMENTS)
        passes.passes = [
            (kind, description)
            for kind, description in passes.passes
            # It would put off `a * 2` in `a * 2 + f(a)` until after the call, which may change `a`.
            if kind is not typed_passes.NopythonRewrites
        ]
