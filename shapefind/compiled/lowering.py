"""From numba's typed code to LLVM's input, with less for LLVM to clear away.

Our kernels take named tuples of many arrays. numba keeps each variable in memory, and copies it whole at each
use and clears it after the last; LLVM then spends longer on undoing that than on the arithmetic.
"""

import operator
from collections import Counter
from collections.abc import Callable
from typing import Any

from numba.core import ir, types
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import get_definition, guard
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.extending import intrinsic


class _Lower(Lower):
    """Holds a variable that is set once as a value. It needs code that counts no references."""

    def init(self) -> None:
        super().init()
        self._values: dict[str, Any] = dict.fromkeys(_set_once_before_use(self.blocks))

    def _alloca_var(self, name: str, fetype: Any) -> None:
        if name not in self._values:
            super()._alloca_var(name, fetype)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._values:
            self._values[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        return self._values[name] if name in self._values else super().loadvar(name)

    def delvar(self, name: str) -> None:
        pass


def _set_once_before_use(blocks: dict[int, Any]) -> set[str]:
    """The variables with one assignment, which comes before each use: on every path, and in the listing."""
    listing = [
        (label, statement)
        for label, block in sorted(blocks.items())
        for statement in block.body
        if not isinstance(statement, ir.Del)
    ]
    counts = Counter(statement.target.name for _, statement in listing if isinstance(statement, ir.Assign))
    dominators = compute_cfg_from_blocks(blocks).dominators()
    names = {name for name, count in counts.items() if count == 1}
    set_in: dict[str, int] = {}
    for label, statement in listing:
        is_assignment = isinstance(statement, ir.Assign)
        read = statement.value if is_assignment else statement
        variables = (
            [read] if isinstance(read, ir.Var) else read.list_vars() if isinstance(read, ir.Inst) else []
        )
        names -= {v.name for v in variables if set_in.get(v.name) not in dominators.get(label, ())}
        if is_assignment:
            set_in[statement.target.name] = label
    return names


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):
    _name = "shapefind_lowering"
    lowering_class = _Lower


@register_pass(mutates_CFG=False, analysis_only=False)
class DirectBuiltins(FunctionPass):
    """Writes min(a, b), max(a, b) and int(a) in place. numba compiles a function for each type and flag."""

    _name = "shapefind_builtins"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                callee = guard(get_definition, state.func_ir, call.func, lhs_only=False)
                if (
                    isinstance(callee, ir.Global)
                    and _is_temporary(call.func)
                    and not (call.kws or call.vararg)
                ):
                    for builtin, count, direct in (min, 2, _least), (max, 2, _greatest), (int, 1, _whole):
                        if callee.value is builtin and len(call.args) == count:
                            callee.value = direct
        return True


def _is_temporary(variable: Any) -> bool:
    return variable.name.startswith("$")


def _choice(prefers: Callable[[Any, Any], Any]) -> Any:
    """The second number if it is preferred to the first. As in Python, a NaN stays only if it is first."""

    def choose(typing: Any, first: Any, second: Any) -> Any:
        kind = typing.unify_types(types.unliteral(first), types.unliteral(second))

        def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
            compare = context.get_function(prefers, types.boolean(kind, kind))
            return builder.select(compare(builder, operands[::-1]), operands[1], operands[0])

        return (kind(kind, kind), generate) if isinstance(kind, types.Number | types.Boolean) else None

    return intrinsic(choose)


_least, _greatest = _choice(operator.lt), _choice(operator.gt)


@intrinsic
def _whole(typing: Any, number: Any) -> Any:
    number = types.unliteral(number)
    kind = number if isinstance(number, types.Integer) else types.intp

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return context.cast(builder, operands[0], number, kind)

    return (kind(number), generate) if isinstance(number, types.Number | types.Boolean) else None
