"""Remove the states of zero drift, as in the appendix of Sericola and Tuffin.

With Z the resting states and S the others, the content obeys the same equations under the generator
A_SS + A_SZ (−A_ZZ)⁻¹ A_ZS, and F_Z = F_S A_SZ (−A_ZZ)⁻¹. F_S keeps its scale here, so nothing is renormalised.
"""

from typing import NamedTuple

from exactfluid.exact.algebra.fields import Field, Scalar, inverse, sparse
from exactfluid.exact.numbers import Parameter
from exactfluid.flows.layer import Layer


class CensoredRow(NamedTuple):
    """A state's row of the censored generator, and the time in each resting state per unit of time in this one."""

    rates: dict[int, Scalar]
    rests: dict[int, Scalar]


class CensoredChain:
    """The chain watched only while its drift is not zero. States keep their numbers. Finitely many may rest.

    With `killing`, every state also dies at that rate.
    """

    def __init__(self, layer: Layer, field: Field, killing: Parameter = 0) -> None:
        self.layer, self._field, self._killing = layer, field, killing
        self.resting = layer.states_with_sign(0)
        self._position = {state: index for index, state in enumerate(self.resting)}
        self._rows: dict[int, CensoredRow] = {}
        levels = {layer.chain.locate(state)[0] for state in self.resting}
        rows = {state: row for level in levels for state, row in self._level_rows(level).items()}
        self._exits = sorted({target for state in self.resting for target in rows[state]} - self._position.keys())
        inside, outside = (
            sparse(
                field,
                len(self.resting),
                len(targets),
                {
                    (i, j): rows[state][target]
                    for i, state in enumerate(self.resting)
                    for j, target in enumerate(targets)
                    if target in rows[state]
                },
            )
            for targets in (self.resting, self._exits)
        )
        self._times = -inverse(inside)
        self._landings = self._times * outside

    def row(self, state: int) -> CensoredRow:
        """The row of a state. That of a resting state is empty."""
        if state not in self._rows:
            level, _ = self.layer.chain.locate(state)
            for number, entries in self._level_rows(level).items():
                self._rows[number] = CensoredRow({}, {}) if number in self._position else self._censor(entries)
        return self._rows[state]

    def landings(self, state: int) -> dict[int, Scalar]:
        """From a resting state, the law of the first state that does not rest."""
        return dict(zip(self._exits, self._landings.tolist()[self._position[state]], strict=True))

    def _level_rows(self, level: int) -> dict[int, dict[int, Parameter]]:
        rows = dict(enumerate(self.layer.chain.rows(level), self.layer.chain.offset(level)))
        for state, row in rows.items() if self._killing else ():
            row[state] = row.get(state, 0) - self._killing
        return rows

    def _censor(self, entries: dict[int, Scalar]) -> CensoredRow:
        rates = {target: self._field.number(rate) for target, rate in entries.items() if target not in self._position}
        if len(rates) == len(entries):
            return CensoredRow(rates, {})
        inward = {(0, self._position[target]): rate for target, rate in entries.items() if target in self._position}
        entering = sparse(self._field, 1, len(self.resting), inward)
        for target, rate in zip(self._exits, (entering * self._landings).entries(), strict=True):
            if rate != 0:
                rates[target] = rates.get(target, 0) + rate
        times = zip(self.resting, (entering * self._times).entries(), strict=True)
        return CensoredRow(rates, {state: time for state, time in times if time != 0})
