"""A logical constraint as linear ones, by Pyomo's own transformation on a model of its own."""

from typing import Any

from pyomo.core import Binary, BooleanVar, BooleanVarList, ConcreteModel, LogicalConstraint, VarList, value
from pyomo.core.expr import logical_expr
from pyomo.core.expr.numvalue import is_fixed
from pyomo.core.plugins.transform.logical_to_linear import LogicalToLinear

from porta_like.errors import InputError

_COUNTS = (logical_expr.AtLeastExpression, logical_expr.AtMostExpression, logical_expr.ExactlyExpression)
_CONNECTIVES = (
    *(logical_expr.AndExpression, logical_expr.OrExpression, logical_expr.NotExpression),
    *(logical_expr.XorExpression, logical_expr.ImplicationExpression, logical_expr.EquivalenceExpression),
)


def linearised(expression: Any) -> tuple[Any, list[tuple[Any, Any]]]:
    """A model whose active constraints say the same, and pairs of its binary and the Boolean that it is.

    Its other free variables are helpers, for a count such as ``atleast`` inside another operator.
    """
    model = ConcreteModel()
    model.boolean, model.binary = BooleanVarList(), VarList(domain=Binary)
    pairs = []

    def copied(node: Any) -> Any:
        if isinstance(node, _COUNTS + _CONNECTIVES):
            kept = int(isinstance(node, _COUNTS))
            return node.create_node_with_local_data([*node.args[:kept], *map(copied, node.args[kept:])])
        # Each occurrence gets a variable of its own: Pyomo fails on a part that simplifies to a constant.
        copy, binary = model.boolean.add(), model.binary.add()
        copy.associate_binary_var(binary)
        if getattr(node, "ctype", None) is BooleanVar:
            pairs.append((binary, node))
        elif is_fixed(node):
            binary.fix(int(bool(value(node))))
        else:
            raise InputError(
                f"{node} is no Boolean; put a comparison in a Disjunct, and use its indicator_var"
            )
        return copy

    model.statement = LogicalConstraint(expr=copied(expression))
    LogicalToLinear().apply_to(model)
    return model, pairs
