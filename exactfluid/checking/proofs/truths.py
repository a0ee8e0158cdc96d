"""What a formula is held against: derived formulas that cover the whole region, and transforms of the quantity."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import sympy

from exactfluid.checking.identity import sign_of
from exactfluid.checking.proofs.transforms import Transforms
from exactfluid.exact.errors import InputError, PrecisionError
from exactfluid.flows.layer import Layer
from exactfluid.language.rational_functions import RationalFunctions
from exactfluid.language.region import Region
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.solvers.transform import SinglePhaseTail, has_single_phase_tail
from exactfluid.symbolic.notation import variable
from exactfluid.symbolic.request import Request
from exactfluid.symbolic.steps import Step
from exactfluid.systems.derivation import derive, describe
from exactfluid.systems.queue import FluidQueue


class Truth(NamedTuple):
    """A transform of the quantity, and in LaTeX where it comes from."""

    value: Expr
    source: str


class Model:
    """A buffer in one region of its parameters."""

    def __init__(self, content: Any, region: Region) -> None:
        self.content, self.region = content, region
        self._flow = content._flow if isinstance(content, FluidQueue) else None
        own = set(content.symbols.values())
        self.parameters = Region(positive for positive in region.conditions if positive.free_symbols <= own)

    def derived(self, quantity: str, form: str | None = None) -> Expr | None:
        """A formula that was derived exactly, and whose conditions hold throughout the region."""
        assume = [sympy.Gt(positive, 0, evaluate=False) for positive in self.parameters.conditions]
        with suppress(InputError, PrecisionError):
            formula = derive(self.content, quantity, form=form, assume=assume, compare=False)
            if formula.is_proved and all(map(self._is_implied, formula.conditions)):
                return formula.expr
        return None

    def statement(self, request: Request) -> tuple[list[Step], str]:
        """The paragraphs that state the model and the quantity, and the quantity's LaTeX."""
        with suppress(InputError, PrecisionError):
            return describe(self.content, request)
        return [], request.left

    def plain_layer(self, *allowed: str) -> Layer | None:
        """The one layer of a queue with no other features than those allowed, and with its states as the user's."""
        flow = self._flow
        if flow is None or flow.recurrent is not flow:
            return None
        layer: Layer = flow.layer
        return layer if layer.has_chain and flow.features <= set(allowed) else None

    def signs(self, layer: Layer) -> list[int | None]:
        """The sign of each listed drift in the region."""
        return [sign_of(to_sympy(drift), self.region) for drift in layer.listed_drifts]

    def transforms(self, request: Request, space: Transforms) -> Iterator[Truth]:
        """The quantity's image in a space, from a transform or a generating function of the model."""
        law, _, member = request.name.rpartition("-")
        if request.name == "coefficient" and (series := self.derived("generating-function")) is not None:
            yield Truth(series.xreplace({variable("z"): space.zs[0]}), "The derived generating function is")
        elif request.name in ("joint", "joint-pdf"):
            yield from self._in_states(request, space)
        elif member in ("sf", "cdf", "pdf") and law in ("", "delay", "busy"):
            transform, atom = self._law(law, member == "pdf")
            if transform is not None and atom is not None:
                s, transform = space.s, transform.xreplace({variable("s"): space.s})
                value, how = {
                    "sf": ((1 - transform) / s, "subtracted from 1 and divided by its variable"),
                    "cdf": (transform / s, "divided by its variable"),
                    "pdf": (transform - atom, "less the atom at 0"),
                }[member]
                yield Truth(value, f"The true transform is the derived Laplace--Stieltjes transform, {how}:")

    def _law(self, law: str, with_atom: bool) -> tuple[Expr | None, Expr | None]:
        """The transform of the content, the delay or the busy period, and its atom at 0 if that is wanted.

        At a constant drain c, a drop waits Q / c, and drops see the states in proportion to their input. As the net
        flow across each level above 0 is nil, they see the content's own law there, over the load.
        """
        flow, s = self._flow, variable("s")
        if law == "busy":
            return self.derived("busy-transform"), sympy.S.Zero
        if flow is not None and flow.features:  # with a wall or a threshold, the law is not one analytic function
            return None, None
        if law and (flow is None or flow.layer.constant_drain is None):
            return self.derived("delay-transform"), None if with_atom else sympy.S.Zero
        transform, atom = self.derived("transform"), self.derived("empty") if with_atom else sympy.S.Zero
        if not law or flow is None:
            return transform, atom
        drain, load = flow.layer.constant_drain, self.derived("load")
        if transform is None or atom is None or load is None:
            return None, None
        return 1 - (1 - transform.xreplace({s: s / to_sympy(drain)})) / load, 1 - (1 - atom) / load

    def _in_states(self, request: Request, space: Transforms) -> Iterator[Truth]:
        """From E[e^(−sQ); X = j]. That is the transform of the density, too, in a state with no atom at 0."""
        layer = self.plain_layer()
        if layer is None:
            return
        signs = self.signs(layer)
        counted = signs[1:] if request.number is None else signs[request.number : request.number + 1]
        if request.name != "joint" and any(side != 1 for side in counted):  # those after the listed ones all fill
            return
        is_simple = has_single_phase_tail(layer) and signs == layer.signs
        value = self._geometric(layer, request, space) if is_simple else self._on_a_ladder(request, space)
        if value is not None:
            yield Truth(
                value / space.s if request.name == "joint" else value,
                "The differential system makes the states' transforms geometric in the repeating levels, and gives",
            )

    def _on_a_ladder(self, request: Request, space: Transforms) -> Expr | None:
        """For a symbolic j, the derived transform is geometric from j = 1 on, or else it has a condition on j."""
        s, j = variable("s"), variable("j")
        value = None if "s" in self.content.symbols else self.derived(str(request._replace(name="joint")), "transform")
        if value is None or request.number is not None:
            return value if value is None else value.xreplace({s: space.s})
        first, second = (value.xreplace({s: space.s, j: sympy.Integer(state)}) for state in (1, 2))
        return first / (1 - space.zs[0] * second / first)

    def _geometric(self, layer: Layer, request: Request, space: Transforms) -> Expr:
        """Where one state repeats, the transform is geometric in j from there on."""
        w, s, last = sympy.Dummy("w"), space.s, len(layer.signs) - 1
        field = RationalFunctions([*layer.parameters(), w])
        tail = SinglePhaseTail(layer, field, field.number(w))
        a, b, drift = map(to_sympy, (tail.up, tail.down, tail.drift))

        def in_state(state: int) -> Expr:
            return field.expression(tail.in_state(state))

        if request.number is None:
            (z,) = space.zs
            value = sum(in_state(j) * z ** (j - 1) for j in range(1, last))
            value += in_state(last) * z ** (last - 1) / (1 - z * a * w / b)
        else:
            value = in_state(min(request.number, last)) * (a * w / b) ** max(request.number - last, 0)
        middle = a + b + drift * s
        return value.xreplace({w: 2 * b / (middle + sympy.sqrt(middle**2 - 4 * a * b))})

    def _is_implied(self, relation: Expr) -> bool:
        """An inequation fails only on a thin set, where the identity holds by continuity."""
        if relation == sympy.true or isinstance(relation, sympy.Ne):
            return True
        if not isinstance(relation, sympy.Gt | sympy.Ge | sympy.Lt | sympy.Le):
            return False
        margin, size = relation.gts - relation.lts, self._flow and self._flow.size
        is_support = size is not None and margin == to_sympy(size) - variable("x")
        if is_support or relation == (variable("j") >= 1):
            return True
        # A condition with a square root is known to the region only as a whole.
        return any(sign_of(margin / known, self.region) in (0, 1) for known in (1, *self.region.conditions))
