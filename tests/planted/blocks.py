"""Blocks of every public kind, in one form that the planted problems can shape exactly.

A block's value is constant + sum_a (coefficients @ x)[a] atoms[a]. It has a primal and a dual
frame, each element of one orthogonal to all but its partner in the other. A `spectrum` weights a
frame, and the result lies in the cone exactly when the spectrum is nonnegative.
"""

import maxdet_native as md
import numpy as np
import scipy.sparse

FORMS = ("array", "matrix", "sparse matrix", "low rank", "diagonal", "diagonal", "second order")


def fractions(rng, shape):
    """Normal numbers rounded to eighths."""
    return np.round(8 * rng.standard_normal(shape)) / 8


def powers_of_two(rng, count):
    return 2.0 ** rng.integers(-2, 3, count)


def outer_products(vectors):
    return vectors.conj()[:, :, None] * vectors[:, None, :]


def hermitian_basis(order, is_complex):
    unit, atoms = np.eye(order), []
    for i, j in zip(*np.tril_indices(order), strict=True):
        entry = np.outer(unit[i], unit[j])
        atoms.append(np.maximum(entry, entry.T))
        if is_complex and i != j:
            atoms.append(1j * (entry - entry.T))
    return np.array(atoms)


def inner_products(stack, element):
    return (stack.reshape(len(stack), -1).conj() @ element.ravel()).real


class Block:
    def __init__(self, rng, in_G, is_complex, weighted, form=None, order=None):
        self.rng, self.in_G = rng, in_G
        self.form = form or FORMS[rng.integers(len(FORMS) - in_G)]
        self.order = order or int(rng.integers(1, 6))
        self.is_matrix = self.form not in ("diagonal", "second order")
        if self.is_matrix:
            self.draw_matrix_frames(is_complex)
        elif self.form == "diagonal":
            self.atoms = self.frame = self.dual_frame = np.eye(self.order)
        else:
            self.draw_cone_frame()
        self.weight = 1.0
        if weighted and in_G:
            each = self.form == "diagonal" and rng.random() < 0.5
            self.weight = rng.integers(1, 21, self.order if each else None) / 4

    @classmethod
    def rows(cls, rng, constant, A):
        """The inequalities constant + A @ x >= 0."""
        block = cls(rng, False, False, False, "diagonal", len(constant))
        block.constant = block.value = constant
        block.coefficients = A
        return block

    def draw_matrix_frames(self, is_complex):
        def halves(rows):
            real, imaginary = self.rng.integers(-1, 2, (2, rows, self.order)) / 2
            return real + 1j * imaginary if is_complex else real

        nilpotent = np.triu(halves(self.order), 1)
        inverse = sum(np.linalg.matrix_power(-nilpotent, power) for power in range(self.order))
        shuffle = self.rng.permutation(self.order)
        basis = (np.eye(self.order) + nilpotent)[:, shuffle]
        self.frame = outer_products(basis)
        self.dual_frame = outer_products(inverse.conj().T[:, shuffle])
        if self.form == "low rank":
            self.vectors = np.vstack([basis, halves(self.rng.integers(0, 5))])
            self.atoms = outer_products(self.vectors)
        else:
            self.atoms = hermitian_basis(self.order, is_complex)

    def draw_cone_frame(self):
        """Opposite rays on the cone's boundary, from |(2a, 1 - |a|^2)| = 1 + |a|^2."""
        a = self.rng.integers(-2, 3, self.order - 1) / 2
        ray = np.append(2 * a, 1 - a @ a)
        self.frame = self.dual_frame = np.array([[1 + a @ a, *ray], [1 + a @ a, *-ray]])
        self.order += 1
        self.atoms = np.eye(self.order)

    def draw_coefficients(self, count, identity):
        shape = len(self.atoms), count
        density = 0.3 if self.form == "sparse matrix" or self.rng.random() < 0.2 else 1
        drawn = fractions(self.rng, shape) * (self.rng.random(shape) < density)
        self.coefficients = np.eye(*shape) if identity else drawn

    def positive(self):
        return powers_of_two(self.rng, len(self.frame))

    def subset(self):
        return self.rng.random(len(self.frame)) < 0.5

    def coordinates(self, spectrum):
        """The weights of the atoms that add up to this primal spectrum."""
        if self.form == "low rank":
            return np.pad(spectrum, (0, len(self.atoms) - self.order))
        element = np.tensordot(spectrum, self.frame, 1)
        norms = [np.vdot(atom, atom).real for atom in self.atoms]
        return inner_products(self.atoms, element) / norms

    def products(self, spectrum):
        """The inner product of each atom with this dual spectrum."""
        return inner_products(self.atoms, np.tensordot(spectrum, self.dual_frame, 1))

    def place(self, x, spectrum):
        """Choose the constant that gives this spectrum at x; the frame's determinant is one."""
        value = np.tensordot(spectrum, self.frame, 1)
        self.constant = value - np.tensordot(self.coefficients @ x, self.atoms, 1)
        self.value = spectrum

    def scale(self, factors, roots=None):
        """Multiply entry by entry; for a matrix, factors[i, j] is roots[i] roots[j]."""
        self.constant, self.atoms = self.constant * factors, self.atoms * factors
        self.value = self.value * (roots**2 if self.is_matrix else factors)
        if self.form == "low rank":
            self.vectors = self.vectors * roots

    def weighted_log_det(self):
        return np.sum(self.weight * np.log(self.value))

    def public(self):
        stack = np.tensordot(self.coefficients.T, self.atoms, 1)
        store = scipy.sparse.csr_array if self.rng.random() < 0.5 else np.array
        if self.form == "array":
            return np.concatenate([[self.constant], stack])
        if self.form == "matrix":
            return md.Matrix(self.constant, list(stack))
        if self.form == "sparse matrix":
            return md.Matrix(self.constant, [scipy.sparse.csr_array(each) for each in stack])
        if self.form == "low rank":
            plain = np.array_equal(self.coefficients, np.eye(len(self.atoms)))
            return md.LowRank(
                self.constant, self.vectors, None if plain else store(self.coefficients)
            )
        return (md.Diagonal if self.form == "diagonal" else md.SecondOrder)(
            self.constant, store(stack.T)
        )
