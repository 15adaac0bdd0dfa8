"""Short vectors for compiled loops, each of which stays in one of the processor's registers.

Numba vectorises only a long innermost loop, and a small matrix has none. So `LANES` matrices are
laid side by side, as one array of rows × columns × LANES, and the loops for one run on all at once.

Vectors can be subtracted and multiplied. The three functions say in NumPy what else can be done
with one, and the rest of this file says the same to Numba.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from fouinfer.runtime.arrays import Floats

LANES = 4


def load(matrices: Floats, row: int, column: int) -> Floats:
    return np.array(matrices[row, column])


def store(matrices: Floats, row: int, column: int, vector: Floats) -> None:
    matrices[row, column] = vector


def inverse_root(vector: Floats) -> Floats:
    with np.errstate(all="ignore"):  # as in compiled code, whose caller looks for a NaN
        return np.asarray(1 / np.sqrt(vector))


class _Vector(types.Type):  # type: ignore[misc]
    pass


_VECTOR, _IN_LLVM = _Vector("vector"), ir.VectorType(ir.DoubleType(), LANES)
_ENTRY = types.float64[:, :, ::1], types.int64, types.int64
register_model(_Vector)(partial(models.PrimitiveModel, be_type=_IN_LLVM))


def _define(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """In compiled code, `function` becomes what `emit(context, builder, *arguments)` builds."""
    infer_global(function)(type("Template", (ConcreteTemplate,), {"cases": [signature]}))
    lower_builtin(function, *signature.args)(
        lambda context, builder, _, arguments: emit(context, builder, *arguments)
    )


def _address(context: Any, builder: Any, matrices: Any, row: Any, column: Any) -> Any:
    array = context.make_array(_ENTRY[0])(context, builder, matrices)
    entry = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), column)
    return builder.gep(builder.bitcast(array.data, _IN_LLVM.as_pointer()), [entry])


def _load(context: Any, builder: Any, *entry: Any) -> Any:
    return builder.load(_address(context, builder, *entry), align=8)


def _store(context: Any, builder: Any, matrices: Any, row: Any, column: Any, vector: Any) -> Any:
    builder.store(vector, _address(context, builder, matrices, row, column), align=8)
    return context.get_dummy_value()


def _inverse_root(context: Any, builder: Any, vector: Any) -> Any:
    unary = ir.FunctionType(_IN_LLVM, [_IN_LLVM])
    root = cgutils.get_or_insert_function(builder.module, unary, f"llvm.sqrt.v{LANES}f64")
    return builder.fdiv(ir.Constant(_IN_LLVM, [1.0] * LANES), builder.call(root, [vector]))


def _arithmetic(instruction: str, context: Any, builder: Any, left: Any, right: Any) -> Any:
    return getattr(builder, instruction)(left, right)


def _scaled(context: Any, builder: Any, vector: Any, number: Any) -> Any:
    repeated = ir.Constant(_IN_LLVM, None)
    for lane in range(LANES):
        repeated = builder.insert_element(repeated, number, ir.IntType(32)(lane))
    return builder.fmul(vector, repeated)


_define(load, _VECTOR(*_ENTRY), _load)
_define(store, types.none(*_ENTRY, _VECTOR), _store)
_define(inverse_root, _VECTOR(_VECTOR), _inverse_root)
_define(operator.sub, _VECTOR(_VECTOR, _VECTOR), partial(_arithmetic, "fsub"))
_define(operator.isub, _VECTOR(_VECTOR, _VECTOR), partial(_arithmetic, "fsub"))
_define(operator.mul, _VECTOR(_VECTOR, _VECTOR), partial(_arithmetic, "fmul"))
_define(operator.mul, _VECTOR(_VECTOR, types.float64), _scaled)
