"""Format a deck's lines. CalculiX silently cuts a number after 20 characters, so all numbers pass through here."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from lattice2shell.arrays import Floats, Ints
from lattice2shell.exporters.shared.number_tables import groups, lines
from lattice2shell.findings import Finding
from lattice2shell.solver.linear_algebra.sparse import rows as sparse_rows

REAL = "%.13g"
TETRAHEDRON = np.vstack([np.zeros(3), np.eye(3)])  # of volume 1/6


def rows(template: str, *columns: ArrayLike) -> str:
    """Return one line for each row of the columns. In the template, i is an integer and r a real."""
    return lines(template.replace("i", "%d").replace("r", REAL), *columns)


def listed(values: ArrayLike, kind: str = "r") -> str:
    """Return the values as text, eight to a line."""
    flat = np.ravel(values)
    whole = len(flat) // 8 * 8
    parts = (flat[:whole].reshape(-1, 8), flat[None, whole:])
    return "".join(rows(", ".join(kind * part.shape[1]), part) for part in parts if part.size)


def comment(text: str) -> str:
    """Return one comment line, whatever the text holds."""
    plain = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return "** " + plain.encode()[:125].decode(errors="ignore") + "\n"


def heading(text: str) -> str:
    return f"**\n** ---- {text} " + "-" * (70 - len(text)) + "\n"


def safe_name(text: str, taken: Iterable[str] = ()) -> str:
    """Return a user's name as CalculiX reads it, and unlike any in `taken`."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().upper()
    stem = re.sub(r"[^A-Z0-9]+", "_", plain).strip("_")[:40] or "SET"
    stem = stem if stem[0].isalpha() else "N" + stem
    used, name, count = set(taken), stem, 1
    while name in used:
        count += 1
        name = f"{stem}_{count}"
    return name


def translations(nodes: Ints) -> Ints:
    return (6 * nodes[:, None] + np.arange(3)).ravel()


class DeckText:
    """A deck's model part as it grows. A freedom is 6 × (node number − first) + (direction − 1).

    CalculiX 2.20 refuses springs, masses and trusses beside a composite shell. Nor does it write the nodes
    of SPRING1 elements to its binary results. So tetrahedra do their work.
    """

    def __init__(self, layered: bool, size: float, first: int = 1) -> None:
        self.layered, self.size, self.first = layered, size, first
        self.parts: list[str] = []
        self.findings: list[Finding] = []
        self.followers: list[tuple[Ints, Ints]] = []
        self.node_count = self.element_count = 0
        self.names = {"NALL", "EALL"}
        self.numbers: dict[str, Ints] = {}  # of the elements that were last added to each set

    def add(self, *text: str) -> None:
        self.parts.extend(text)

    def name(self, text: str) -> str:
        name = safe_name(text, self.names)
        self.names.add(name)
        return name

    def nodes(self, name: str, xyz: Floats) -> Ints:
        """Add nodes, and return their numbers less the first."""
        index = self.node_count + np.arange(len(xyz))
        self.node_count += len(xyz)
        if len(xyz):
            self.names.add(name)
            self.add(f"*NODE, NSET={name}\n", rows("i, r, r, r", index + self.first, xyz))
        return index

    def elements(self, kind: str, name: str, nodes: Ints) -> Ints:
        """Add elements, and return their numbers."""
        numbers = self.numbers[name] = self.element_count + self.first + np.arange(len(nodes))
        self.element_count += len(nodes)
        self.names.add(name)
        template = ", ".join("i" * (1 + nodes.shape[1]))
        self.add(f"*ELEMENT, TYPE={kind}, ELSET={name}\n", rows(template, numbers, nodes + self.first))
        return numbers

    def collect(self, kind: str, name: str, numbers: Ints) -> None:
        """Add an NSET or an ELSET."""
        self.names.add(name)
        self.add(f"*{kind}, {kind}={name}\n", listed(numbers, "i"))

    def equations(self, dependent: Ints, terms: csr_matrix) -> None:
        """Make each dependent freedom equal to its row of `terms` times the freedoms."""
        terms = terms.tocsr()
        terms.eliminate_zeros()
        counts = np.diff(terms.indptr)
        if (counts == 0).any():
            self.hold(dependent[counts == 0])
        if not counts.any():
            return
        dependent, starts, counts = dependent[counts > 0], terms.indptr[:-1][counts > 0], counts[counts > 0]
        freedoms = np.insert(terms.indices, starts, dependent)
        weights = np.insert(-terms.data, starts, 1.0)
        written = rows("i, i, r", freedoms // 6 + self.first, freedoms % 6 + 1, weights)
        terms = np.array(written.splitlines(True), dtype=object)
        sizes = rows("i", counts + 1).splitlines(True)
        self.add("*EQUATION\n", "".join(np.insert(terms, starts + np.arange(len(starts)), sizes)))

    def follow(self, nodes: Ints, joints: Ints, further: csr_matrix | None = None) -> None:
        """Make new nodes move with the joints. The results hold only nodes of elements, so these stand for them."""
        count = 3 * len(nodes)
        terms = csr_matrix((np.ones(count), (np.arange(count), translations(joints))), (count, 6 * self.node_count))
        self.equations(translations(nodes), terms if further is None else terms + further)
        self.followers.append((nodes, joints))

    def hold(self, freedoms: Ints) -> None:
        if len(freedoms):
            self.add("*BOUNDARY\n", rows("i, i, i", freedoms // 6 + self.first, freedoms % 6 + 1, freedoms % 6 + 1))

    def solid(self, name: str, E: float, G: float, density: float = 1e-30) -> None:
        """Add a material and a section for the tetrahedra in the set of this name."""
        self.add(
            f"*MATERIAL, NAME={name}\n*ELASTIC, TYPE=ENGINEERING CONSTANTS\n{listed([E, E, E, 0, 0, 0, G, G, G])}",
            f"*EXPANSION\n0\n*DENSITY\n{listed(density)}*SOLID SECTION, ELSET={name}, MATERIAL={name}\n",
        )

    def sprung_nodes(self, name: str, count: int, stiffness: float) -> Ints:
        """Add nodes that springs hold to the ground in all three directions."""
        self.add(comment("Each spring is a small tetrahedron on a fixed base, at the origin."))
        base = self.nodes(f"{name}_BASE", self.size * TETRAHEDRON[:3])
        nodes = self.nodes(name, np.tile(self.size * TETRAHEDRON[3], (count, 1)))
        self.elements("C3D4", name, np.column_stack([np.tile(base, (len(nodes), 1)), nodes]))
        self.solid(name, 6 * stiffness / self.size, 6 * stiffness / self.size)
        self.add(f"*BOUNDARY\n{name}_BASE, 1, 3\n")
        return nodes

    def show(self, name: str, nodes: Ints, xyz: Floats, faint: float) -> None:
        """Bring nodes into the results under their own numbers, as the tips of tetrahedra of no account."""
        corners = xyz[:, None] + self.size * (TETRAHEDRON[:3] - TETRAHEDRON[3])
        base = self.nodes(f"{name}_BASE", corners.reshape(-1, 3))
        self.elements("C3D4", name, np.column_stack([base.reshape(-1, 3), nodes]))
        self.solid(name, 6 * faint / self.size, 6 * faint / self.size)
        self.add(f"*BOUNDARY\n{name}_BASE, 1, 3\n")

    def masses(self, name: str, xyz: Floats, mass: Floats, terms: csr_matrix) -> None:
        """Add point masses, each of which moves as three rows of `terms` say."""
        # Masses within 10 % share a set; a factor on each one's motion makes up the difference.
        level = np.exp(np.round(np.log(mass / mass[0]), 1)) * mass[0]
        # CalculiX finds room for a MASS in its matrices only where a spring couples the same freedoms.
        points = "BARS" in self.names and "DEFORMATIONS" not in self.names
        corners = self.size * TETRAHEDRON[: 1 if points else 4]
        nodes = self.nodes(name, (xyz[:, None] + corners).reshape(-1, 3))
        numbers = self.elements("MASS" if points else "C3D4", name, nodes.reshape(len(xyz), -1))
        for chosen in groups(level):
            part = self.name(name)
            self.collect("ELSET", part, numbers[chosen])
            if not points:
                self.solid(part, 1e-9, 1e-9, 6 * level[chosen[0]] / self.size**3)
            else:
                self.add(f"*MASS, ELSET={part}\n", listed(level[chosen[0]]))
        terms = terms.multiply(np.repeat(np.sqrt(mass / level), 3)[:, None]).tocsr()
        each = np.repeat(np.arange(3 * len(xyz)).reshape(-1, 3), len(corners), axis=0)
        self.equations(translations(nodes), terms[each.ravel()])

    def gauges(self, name: str, terms: csr_matrix, stiffness: Floats, greatest: float | None = None) -> csr_matrix:
        """Add springs on sums of freedoms, and return the matrix that gives their forces from the deck's freedoms."""
        greatest = greatest or float(stiffness.max())
        freedoms = translations(self.sprung_nodes(name, (len(stiffness) + 2) // 3, greatest))[: len(stiffness)]
        self.equations(freedoms, terms.multiply(np.sqrt(stiffness / greatest)[:, None]))
        return sparse_rows(np.sqrt(stiffness * greatest)[:, None], freedoms[:, None], 6 * self.node_count)
