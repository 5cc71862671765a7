"""The machine code for the two functions of ``marks`` that Numba cannot express."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic, overload

from spt_cvx.trading.compiling import marks

_VECTORS_AT_A_TIME = 4


@overload(marks.interleave_loops, inline="always", strict=False)
def _interleave_loops() -> Callable[[], None]:
    return lambda: _hint_at_backward_jumps()


@intrinsic
def _hint_at_backward_jumps(typing_context: Any) -> Any:
    """Numba has no way to pass LLVM a hint on a loop, so this adds one to each jump that closes a loop from here on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        module, plain_branch = builder.module, builder.branch
        hint = module.add_metadata(
            ["llvm.loop.interleave.count", context.get_constant(types.int32, _VECTORS_AT_A_TIME)]
        )

        def branch(target: Any) -> Any:
            jump = plain_branch(target)
            if target.is_terminated:
                loop = module.add_metadata([f"loop {len(module.metadata)}", hint])
                loop.operands = (loop, hint)  # LLVM knows a loop's node by its naming itself first.
                jump.set_metadata("llvm.loop", loop)
            return jump

        builder.branch = branch
        return context.get_dummy_value()

    return types.none(), generate


@overload(marks.wide_product, inline="always", strict=False)
def _wide_product(x: Any, y: Any) -> Callable[[Any, Any], Any]:
    return lambda x, y: _multiply_in_128_bits(x, y)


@intrinsic
def _multiply_in_128_bits(typing_context: Any, x: Any, y: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, wide = arguments[0].type, type(arguments[0].type)(128)
        product = builder.mul(*(builder.zext(factor, wide) for factor in arguments))
        halves = builder.lshr(product, wide(64)), product
        return context.make_tuple(builder, signature.return_type, [builder.trunc(half, word) for half in halves])

    return types.UniTuple(types.uint64, 2)(types.uint64, types.uint64), generate
