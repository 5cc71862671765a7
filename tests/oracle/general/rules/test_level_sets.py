"""A rewritten level set loses no point. The sharpest level for a point is its own objective."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from spt_cvx._oracle.general import Model
from spt_cvx._oracle.general.model import arithmetic as ar
from spt_cvx._oracle.general.model.program import Program
from spt_cvx._oracle.general.model.tolerances import ROUNDING
from spt_cvx._oracle.general.rules.curvature import Curvature
from spt_cvx._oracle.general.rules.level_sets import level_set
from spt_cvx._oracle.general.rules.logarithms import in_logarithms
from spt_cvx._oracle.general.rules.scaling import normalised
from tests.oracle.general.expressions import drawn, enclosed, feasible, is_excluded, minimising, read, variables
from tests.oracle.general.models import least, most

pytestmark = [pytest.mark.usefixtures("_in_balls"), pytest.mark.filterwarnings("ignore")]

# Minimised, each becomes convex. a is in [0, 3], b in [0, 2] and c in [−2, 2].
CONVEX_LEVELS = {
    "a rising function": lambda a, b, c: cp.log(1 + c**2),
    "a falling function": lambda a, b, c: -cp.exp(-(c**2) - a**2),
    "a sigmoid": lambda a, b, c: cp.nlp.tanh(c + a),
    "a maximum": lambda a, b, c: cp.maximum(1 - cp.exp(-1 / a), 1 - cp.exp(-2 / b)),
    "a minimum that one term decides": lambda a, b, c: cp.minimum(cp.sqrt(a), 5 + b),
    "a magnitude": lambda a, b, c: cp.abs(cp.log(a)),
    "a square": lambda a, b, c: (cp.exp(c) - 2) ** 2,
    "a ratio": lambda a, b, c: (c + 1) / (a + 2 * b),
    "a square over a root": lambda a, b, c: c**2 / cp.sqrt(1 + a),
    "a product": lambda a, b, c: -a * (1 + b) ** 2,
    "two logarithms": lambda a, b, c: cp.log(1 + a) - cp.log(1 + b),
    "a logarithm of a ratio": lambda a, b, c: -cp.log(1 + a / (1 + b)),
    "paired logarithms": lambda a, b, c: cp.log(1 + a) - cp.log(1 + 5 * a) + b,
    "split logarithms": lambda a, b, c: -cp.log(1 + 9 * b) - cp.log(1 + (2 - b) / (1 + b)),
}
OTHER_LEVELS = {
    "a norm": lambda a, b, c: cp.norm(cp.hstack([a - 1, c])),
    "a norm less a line": lambda a, b, c: a + 5 - cp.norm(cp.hstack([b, c])),
    "a quadratic over a line": lambda a, b, c: c**2 / b,
    "a fourth power": lambda a, b, c: (c - a) ** 4,
    "a reciprocal across 0": lambda a, b, c: 1 / c,
    "a product of negatives": lambda a, b, c: (c - 3) * (a - 4),
    "huber": lambda a, b, c: cp.huber(c * a),
    "products that make squares": lambda a, b, c: (a + 1) * (a + c - 2) + c * (3 * c + 1) + cp.exp(b),
}
# Minimised, each is convex in the logarithms of a and b.
GEOMETRIC = {
    "a posynomial": lambda a, b, c: a * b + 2 / a + cp.sqrt(b),
    "a posynomial over a monomial": lambda a, b, c: (a + 2 * b + 1) / (a * b),
    "a maximum": lambda a, b, c: cp.maximum(a / b, b) + a,
    "a minimum": lambda a, b, c: a * b / cp.minimum(a, 2 * b) + b,
    "a norm": lambda a, b, c: cp.pnorm(cp.hstack([a * b, 1 / a]), 3) + b,
    "an exponential": lambda a, b, c: cp.exp(a / b) + a * b,
    "xexp": lambda a, b, c: cp.xexp(a * b) + 1 / a,
    "a rate": lambda a, b, c: a / cp.log(1 + a * b) + b,
    "a logarithm": lambda a, b, c: cp.log(a + b) + a * b,
    "a difference": lambda a, b, c: a / (3 - b) + b / a,
    "a share": lambda a, b, c: b / (a / (a + 1)) + a,
}
SCALE_FREE = {
    "a Rayleigh quotient": lambda a, b, c: (a**2 + 3 * b * c) / (a**2 + b**2 + c**2),
    "a line over a norm": lambda a, b, c: (a + c) / cp.norm(cp.hstack([a, b, c])),
    "a square over a product": lambda a, b, c: (a**2 + c**2) / (a * b),
    "under a logarithm": lambda a, b, c: cp.log(1 + (c**2 + 2 * b**2) / (a**2 + b**2)),
    "a maximum over a sum": lambda a, b, c: cp.maximum(a, c) / (a + b),
}


def own_levels(model, count, on_edges=True):
    """Yield points, each with the level set on whose edge it lies.

    Constants are multiplied out in doubles, so the level has room for the rounding of the objective's terms.
    """
    for values, point in feasible(model, np.random.default_rng(0), count, on_edges):
        terms = model.program.rows.absolute_times(np.abs(ar.doubles(point.entries)))[0]
        yield values, level_set(model.program, float(point.spans.high[0] + ROUNDING * terms))


def is_convex(graph):
    curvature = Curvature(graph)
    return all(curvature.is_convex_set(block) for block in graph.blocks if block.origin not in ("domain", "implied"))


def lost(model, count):
    found = [(values, Program(level.graph)) for values, level in own_levels(model, count)]
    return [values for values, program in found if is_excluded(program, enclosed(program, model, values))]


def lost_in_logarithms(model, count):
    logged, found = {int(one.real[0]) for one in model.layouts if one.name != "c"}, []
    for values, level in own_levels(model, count, on_edges=False):
        program = Program(in_logarithms(level.graph, logged))
        entries = enclosed(program, model, values).entries
        entries[list(logged)] = ar.log(entries[list(logged)])
        found += [values] if is_excluded(program, program.enclose(entries)) else []
    return found


@pytest.mark.parametrize("sign", [1, -1], ids=["least", "most"])
@pytest.mark.parametrize("name", CONVEX_LEVELS | OTHER_LEVELS)
def test_each_rule_keeps_a_point_at_its_own_level(name, sign):
    assert lost(read((CONVEX_LEVELS | OTHER_LEVELS)[name], sign), 20) == []


@pytest.mark.parametrize("name", CONVEX_LEVELS)
def test_each_rule_gives_a_convex_set_that_shuts_out_a_worse_point(name):
    model = read(CONVEX_LEVELS[name])
    assert not Curvature(model.graph).is_convex_set(replace(model.graph.blocks[0], forms=[-model.graph.objective]))
    for values, point in feasible(model, np.random.default_rng(0), 5, on_edges=False):
        graph = level_set(model.program, float(point.spans.low[0]) - 1e-9).graph
        program = Program(graph)
        assert is_convex(graph)
        assert is_excluded(program, enclosed(program, model, values))


@pytest.mark.parametrize("name", CONVEX_LEVELS | OTHER_LEVELS)
def test_a_rewritten_equality_keeps_its_points(name):
    a, b, c = variables()
    model = Model(least(a + b + c, (CONVEX_LEVELS | OTHER_LEVELS)[name](a, b, c) == 1))
    row = model.program.rows_from("constraint")
    free = model.program.within(np.where(row, -np.inf, model.program.low), np.where(row, np.inf, model.program.high))
    for values in np.random.default_rng(0).uniform(0.1, 1.9, (6, 3)):
        spans = enclosed(free, model, values).spans
        held = free.within(np.where(row, spans.low, free.low), np.where(row, spans.high, free.high))
        program = Program(level_set(held, np.inf).graph)
        assert not is_excluded(program, enclosed(program, model, values)), values


@pytest.mark.parametrize("sense", [least, most])
@pytest.mark.parametrize("side", [1, -1])
def test_a_level_put_in_for_its_variable_keeps_every_point_that_beats_it(sense, side):
    a, b, c = variables()
    model = Model(sense(c, side * (c * (1 + b) - 2 * a) <= 0, side * (c * (2 + a) - b) <= 0))
    found = list(feasible(model, np.random.default_rng(0), 40))
    assert found
    for values, point in found:
        for room in (0, 0.5):
            program = Program(level_set(model.program, float(point.spans.high[0]) + room).graph)
            assert not is_excluded(program, enclosed(program, model, values)), values


@pytest.mark.parametrize("sign", [1, -1], ids=["least", "most"])
@pytest.mark.parametrize("name", GEOMETRIC)
def test_logarithms_keep_a_point_at_its_own_level(name, sign):
    assert lost_in_logarithms(read(GEOMETRIC[name], sign), 10) == []


@pytest.mark.parametrize("name", GEOMETRIC)
def test_a_geometric_program_is_convex_in_logarithms(name):
    model = read(GEOMETRIC[name])
    logged = {int(one.real[0]) for one in model.layouts if one.name != "c"}
    assert is_convex(in_logarithms(level_set(model.program, 5.0).graph, logged))


@pytest.mark.parametrize("sign", [1, -1], ids=["least", "most"])
@pytest.mark.parametrize("name", SCALE_FREE)
def test_fixing_a_denominator_keeps_a_multiple_of_each_point(name, sign):
    model, count = read(SCALE_FREE[name], sign), 0
    for values, level in own_levels(model, 10, on_edges=False):
        # Eight times the point is beyond the variables' bounds, which hold at no other scale.
        before = Program(replace(level.graph, objective=level.denominator))
        size = enclosed(before, model, 8 * values).rows[0] + level.denominator.constant
        if graph := normalised(level, float(size)):
            program, count = Program(graph), count + 1
            room = ROUNDING * np.where(np.isfinite(program.high), np.abs(program.high), 0)  # for that of the size
            program = program.within(program.low - room, program.high + room)
            assert not is_excluded(program, enclosed(program, model, 8 * values)), values
            assert is_excluded(program, enclosed(program, model, values))
    assert count


@pytest.mark.parametrize(
    "formula",
    [lambda a, b, c: (a**2 + 1) / (b**2 + c**2), lambda a, b, c: a / (b**2 + c**2), lambda a, b, c: a / (b + 1)],
)
def test_a_ratio_that_changes_with_the_scale_is_left_as_it_is(formula):
    assert normalised(level_set(Model(minimising(formula)).program, 2.0), 1.0) is None


@pytest.mark.parametrize("find", [lost, lost_in_logarithms])
@pytest.mark.parametrize("first", range(0, 150, 50))
def test_a_random_expression_keeps_a_point_at_its_own_level(first, find):
    found = {seed: find(read(drawn(seed), (-1) ** seed), 5) for seed in range(first, first + 50)}
    assert {seed: points for seed, points in found.items() if points} == {}
