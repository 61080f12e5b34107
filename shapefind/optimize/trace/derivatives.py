"""Derivatives as further nodes of the graph, so that one evaluator serves for every order.

At a kink a first derivative spans the slopes on both sides. Second derivatives ignore kinks: guards
report those.
"""

from functools import reduce

from shapefind.optimize.trace import opcodes as op
from shapefind.optimize.trace.graph import Graph, Node, ancestors, squares_in


def derivative(graph: Graph, root: Node, axis: int) -> Node:
    """The partial derivative of `root` by one variable, element by element."""
    known = graph.derivatives[axis]
    for node in ancestors([root], known):
        if not node.variables >> axis & 1:
            known[node] = graph.zero
        elif node.code == op.VARIABLE:
            known[node] = graph.one
        elif node.code == op.NORM:
            known[node] = _of_norm(graph, node, known)
        else:
            slopes = [known[operand] for operand in node.operands]
            is_flat = all(slope is graph.zero for slope in slopes)
            known[node] = graph.zero if is_flat else _chain(graph, node, slopes)
    return known[root]


def _chain(graph: Graph, node: Node, slopes: list[Node]) -> Node:
    code, operands = node.code, node.operands
    match code:
        case op.ADD:
            return _plus(graph, *slopes)
        case op.SUBTRACT:
            return graph.subtract(*slopes)
        case op.NEGATE:
            return graph.negate(slopes[0])
        case op.MULTIPLY:
            return _plus(graph, _times(graph, operands[0], slopes[1]), _times(graph, operands[1], slopes[0]))
        case op.SQUARE:
            return _times(graph, graph.constant(2.0), _times(graph, operands[0], slopes[0]))
        case op.MINIMUM | op.MAXIMUM:
            sides = slopes if code == op.MINIMUM else slopes[::-1]
            return graph.make(op.CHOOSE, graph.subtract(*operands), *sides)
        case op.ABSOLUTE:
            return graph.make(op.CHOOSE, operands[0], graph.negate(slopes[0]), slopes[0])
        case op.CHOOSE:
            return graph.make(op.CHOOSE, operands[0], slopes[1], slopes[2])
        case op.SUM:
            return graph.make(op.SUM, slopes[0], length=node.length)
        case op.LARGEST:
            return graph.make(op.HULL, slopes[0], graph.subtract(operands[0], node))
        case op.HULL:
            return graph.make(op.HULL, slopes[0], operands[1])
        case op.DIRECTION:
            return _of_direction(graph, node, slopes)
    through_first = _times(graph, _outer_slope(graph, node), slopes[0])
    if code == op.REAL_POWER and slopes[1] is not graph.zero:
        by_exponent = _times(graph, node, graph.make(op.LOG, operands[0]))
        return _plus(graph, through_first, _times(graph, by_exponent, slopes[1]))
    return through_first


def _outer_slope(graph: Graph, node: Node) -> Node:
    """The derivative of a function by its first argument."""
    inner, exponent = node.operands[0], node.operands[-1]
    match node.code:
        case op.RECIPROCAL:
            return graph.negate(graph.make(op.SQUARE, node))
        case op.SQRT:
            return graph.divide(graph.constant(0.5), node)
        case op.EXP:
            return node
        case op.LOG:
            return graph.make(op.RECIPROCAL, inner)
        case op.SIN:
            return graph.make(op.COS, inner)
        case op.COS:
            return graph.negate(graph.make(op.SIN, inner))
        case op.WHOLE_POWER:
            return graph.multiply(exponent, graph.power(inner, graph.constant(exponent.value - 1)))
    return graph.multiply(exponent, graph.make(op.REAL_POWER, inner, graph.subtract(exponent, graph.one)))


def _of_norm(graph: Graph, node: Node, known: dict[Node, Node]) -> Node:
    """By direction cosines, which stay within -1 to 1 where the quotient u / norm would have a pole."""
    terms, total = squares_in(node.operands[0]), graph.zero
    for i, term in enumerate(terms):
        if known[term] is not graph.zero:
            along, rest = term.operands[0], reduce(graph.add, terms[:i] + terms[i + 1 :], graph.zero)
            total = graph.add(total, _times(graph, graph.make(op.DIRECTION, along, rest), known[along]))
    return total


def _of_direction(graph: Graph, node: Node, slopes: list[Node]) -> Node:
    along, rest = node.operands
    norm = graph.make(op.NORM, graph.add(graph.make(op.SQUARE, along), rest))
    inverse = graph.make(op.RECIPROCAL, norm)
    across = _times(graph, graph.subtract(graph.one, graph.make(op.SQUARE, node)), slopes[0])
    turning = _times(graph, node, _times(graph, inverse, _times(graph, graph.constant(0.5), slopes[1])))
    return _times(graph, inverse, graph.subtract(across, turning))


def _times(graph: Graph, a: Node, b: Node) -> Node:
    """A product, in which (e * g) * g becomes e * g**2: in intervals only that knows its sign."""
    if a is graph.zero or b is graph.zero:
        return graph.zero
    for product, factor in ((a, b), (b, a)):
        if product.code == op.MULTIPLY and factor.variables and factor in product.operands:
            return graph.multiply(_cofactor(product, factor), graph.make(op.SQUARE, factor))
    return graph.multiply(a, b)


def _plus(graph: Graph, a: Node, b: Node) -> Node:
    """A sum, in which e * p + e * q becomes e * (p + q): in intervals that is never wider."""
    if a.code == b.code == op.MULTIPLY:
        for factor in reversed(a.operands):
            if factor in b.operands:
                return graph.multiply(factor, graph.add(_cofactor(a, factor), _cofactor(b, factor)))
    return graph.add(a, b)


def _cofactor(product: Node, factor: Node) -> Node:
    return product.operands[product.operands[0] is factor]
