"""A CVXPY variable as real coordinates. Symmetry, sparsity and the like are built in, so no point can break them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .algebra import ComplexForm, objects, real, semidefinite
from .graph import Block, Form, Graph
from .intervals import Array


def entry_name(name: str, shape: tuple[int, ...], index: int) -> str:
    if np.prod(shape) <= 1:
        return name
    return f"{name}[{', '.join(map(str, np.unravel_index(index, shape)))}]"


def filled(value: Array, rest: Array) -> Array:
    """Return a copy of a value, with any entries that are masked taken from ``rest``."""
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), rest, value.data)
    return value.astype(np.promote_types(value.dtype, rest.dtype))


@dataclass(frozen=True)
class Coordinates:
    """Which coordinate gives each entry's real and imaginary part.

    Attributes:
        real, imag: for each entry in row-major order, an index into the graph, or 0 where that part is always zero.
        imag_signs: -1 where an entry is the conjugate of another.
    """

    name: str
    variable: Any
    real: Array
    imag: Array
    imag_signs: Array

    @staticmethod
    def of(name: str, variable: Any, graph: Graph) -> "Coordinates":
        declared, shape = variable.attributes, variable.shape
        source = np.arange(variable.size).reshape(shape)
        is_leader = source >= 0
        free, signs = is_leader.copy(), np.ones(shape)
        if declared["diag"]:
            free &= np.eye(shape[0], dtype=bool)
        if declared["sparsity"] is not False and variable.sparse_idx is not None:
            listed = np.zeros(shape, bool)
            listed[tuple(variable.sparse_idx)] = True
            free &= listed
        if _is_mirrored(variable):
            mirrored = np.swapaxes(source, -1, -2)
            if variable.is_complex() and not (declared["symmetric"] and not declared["hermitian"]):
                signs = np.sign(mirrored - source).astype(float)
            is_leader, source, free = source <= mirrored, np.minimum(source, mirrored), free & np.swapaxes(free, -1, -2)

        def allot(wanted: Array) -> Array:
            leaders = (wanted & is_leader).ravel().nonzero()[0]
            indices = np.zeros(variable.size, int)
            indices[leaders] = np.arange(len(graph.nodes), len(graph.nodes) + len(leaders))
            graph.nodes.extend([None] * len(leaders))
            return indices[source.ravel()]

        nowhere, first = np.zeros(variable.size, int), len(graph.nodes)
        real_parts = nowhere if declared["imag"] else allot(free)
        graph.positive.update(real_parts.tolist() if declared["pos"] else ())
        graph.nonnegative.update(real_parts.tolist() if declared["pos"] or declared["nonneg"] else ())
        if declared["boolean"] or declared["integer"]:
            is_whole = _listed(variable, "boolean") | _listed(variable, "integer")
            graph.whole.update(real_parts[is_whole.ravel() & (real_parts > 0)].tolist())
        imag_parts = allot(free & (signs != 0)) if variable.is_complex() else nowhere
        graph.owners.update(dict.fromkeys(range(first, len(graph.nodes)), first))
        return Coordinates(name, variable, real_parts, imag_parts, signs.ravel())

    def forms(self) -> Array:
        entries: list[Any] = [Form({index: 1.0} if index else {}) for index in self.real.tolist()]
        if self.variable.is_complex():
            rest = zip(entries, self.imag.tolist(), self.imag_signs.tolist(), strict=True)
            entries = [ComplexForm(first, Form({index: sign} if index else {})) for first, index, sign in rest]
        return objects(entries, self.variable.shape)

    def blocks(self, forms: Array) -> list[Block]:
        """Return the constraints that the variable's attributes declare."""
        declared, shape, found = self.variable.attributes, self.variable.shape, []
        low: Any = 0.0 if declared["nonneg"] or declared["pos"] else -np.inf
        high: Any = 0.0 if declared["nonpos"] or declared["neg"] else np.inf
        if declared["bounds"] is not None:
            given = [_bound(side, shape) for side in self.variable.bounds]
            low, high = np.maximum(low, given[0]), np.minimum(high, given[1])
        if declared["boolean"]:
            is_boolean = _listed(self.variable, "boolean")
            low, high = np.maximum(low, np.where(is_boolean, 0, low)), np.minimum(high, np.where(is_boolean, 1, high))
        for limit, is_lower in ((low, True), (high, False)):
            if isinstance(limit, float) and math.isinf(limit):
                continue
            limits = [limit] * forms.size if isinstance(limit, float) else np.full(shape, limit).ravel().tolist()
            if entries := [place for place, end in enumerate(limits) if math.isfinite(end)]:
                flat = forms.ravel().tolist()
                pairs = [(real(flat[place]), Form.of(limits[place])) for place in entries]
                sides = pairs if is_lower else [pair[::-1] for pair in pairs]
                bound = f"{limits[0]:g}" if len(set(limits)) == 1 else "lower bound" if is_lower else "upper bound"
                name = f"{self.name} {'>=' if is_lower else '<='} {bound}"
                found.append(Block(">=", [a - b for a, b in sides], "bound", name, shape, entries, sides, self))
        for key, sign in (("PSD", 1), ("NSD", -1)):
            for matrix in forms.reshape(-1, *shape[-2:]) if declared[key] else ():
                rows, name = [row * sign for row in semidefinite(matrix)], f"{self.name} {'>>' if sign > 0 else '<<'} 0"
                found.append(Block("psd", rows, "attribute", name, matrix.shape))
        return found

    def read(self, entries: Array) -> Array:
        """Return the variable's value, from doubles for all the graph's entries."""
        value = np.where(self.real, entries[self.real], 0.0)
        if self.variable.is_complex():
            value = value + 1j * np.where(self.imag, entries[self.imag], 0.0) * self.imag_signs
        return value.reshape(self.variable.shape)

    def write(self, value: Array, entries: Array) -> None:
        """Set the variable's coordinates to the nearest value that its attributes allow."""
        flat = np.asarray(value).ravel()
        if not self.is_mirrored:
            entries[self.real], entries[self.imag] = flat.real, flat.imag
            return
        for indices, part in ((self.real, flat.real), (self.imag, flat.imag * self.imag_signs)):
            counts = np.bincount(indices)
            sums = np.bincount(indices, part / counts[indices])
            entries[indices[indices > 0]] = sums[indices[indices > 0]]

    @property
    def is_mirrored(self) -> bool:
        return _is_mirrored(self.variable)

    def attributes(self) -> str:
        """Return the attributes that tie or zero entries, in words."""
        words = {"diag": "diagonal", "hermitian": "Hermitian", "symmetric": "symmetric", "imag": "imaginary"}
        declared = self.variable.attributes
        found = [word for key, word in words.items() if declared[key]]
        if not found and (declared["PSD"] or declared["NSD"]):
            found.append("symmetric")
        if declared["sparsity"] is not False:
            found.append("sparse")
        if not self.variable.is_complex():
            found.append("real")
        return " and ".join(found)


def _listed(variable: Any, attribute: str) -> Array:
    """Return a mask of the entries that have this attribute. CVXPY takes True, or indices as NumPy does."""
    declared = variable.attributes[attribute]
    found = np.full(variable.shape or (1,), declared is True)
    if not isinstance(declared, bool):
        found[tuple(np.array(index, int) for index in declared)] = True
    return found.reshape(variable.shape)


def _is_mirrored(variable: Any) -> bool:
    return variable.ndim > 1 and any(variable.attributes[key] for key in ("symmetric", "hermitian", "PSD", "NSD"))


def _bound(side: Any, shape: tuple[int, ...]) -> Array:
    value = getattr(side, "value", side)
    if value is None:
        raise ValueError("a variable's bound has a parameter with no value")
    return np.broadcast_to(value.toarray() if hasattr(value, "toarray") else np.asarray(value, float), shape)
