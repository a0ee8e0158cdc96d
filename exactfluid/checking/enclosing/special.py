"""Special functions on rationals and balls.

With `analytic`, a function gives no finite value on a ball that meets its branch cut, as FLINT's quadrature requires.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from flint import acb, arb, ctx, fmpq


def is_wide(value: Any) -> bool:
    """Tell whether a ball stands for a region rather than a point. Only the effort depends on it."""
    return isinstance(value, acb | arb) and not acb(value).rad() < arb(2) ** -(ctx.prec // 3) * (1 + abs(value).lower())


def bessel_over(order: Any, argument: Any, power: Any, *, analytic: bool = False) -> Any:
    """I_order(argument) / argument^power, which is entire for whole numbers with order >= power.

    Its power series then has positive coefficients, so on a disc it is at most its value at the radius.
    """
    if not _is_whole(order):
        return _on_the_right(lambda z: z.bessel_i(acb(order)), argument, analytic) / argument ** int(power)
    order, power = abs(int(order)), int(power)
    if order >= power and is_wide(argument):
        size = bessel_over(fmpq(order), acb(argument).abs_upper(), power).abs_upper()
        return acb(arb(0, size), arb(0, size)) if isinstance(argument, acb) else arb(0, size)
    is_real = not isinstance(argument, acb) or argument.imag.is_zero()
    z = acb(argument).real if is_real else argument
    if power:
        value = (z * z / 4).hypgeom_0f1(order + 1, regularized=True) * (z / 2) ** (order - power) / 2**power
    else:
        value = z.bessel_i(order)
    return acb(value) if isinstance(argument, acb) else value


def _is_whole(value: Any) -> bool:
    return isinstance(value, fmpq) and value.q == 1


def _on_the_right(function: Callable[[acb], acb], argument: Any, analytic: bool) -> Any:
    """A function that is analytic off the negative axis, and real on the positive one."""
    z = acb(argument)
    if analytic and z.imag.contains(0) and not z.real > 0:
        return acb(arb.nan())
    return _as_given(function(z), argument)


def _as_given(value: acb, argument: Any) -> Any:
    return value.real if not isinstance(argument, acb) and value.imag.is_zero() else value


def _bessel(kind: str, order: Any, argument: Any, *, analytic: bool) -> Any:
    is_entire = kind == "j" and _is_whole(order)
    return _on_the_right(lambda z: getattr(z, f"bessel_{kind}")(acb(order)), argument, analytic and not is_entire)


def _gamma(kind: str, shape: Any, argument: Any, *, analytic: bool) -> Any:
    is_entire = _is_whole(shape) and shape > 0
    return _on_the_right(lambda z: getattr(z, f"gamma_{kind}")(acb(shape)), argument, analytic and not is_entire)


def _entire(name: str, argument: Any, *, analytic: bool) -> Any:
    return _as_given(getattr(acb(argument), name)(), argument)


def _inverse(name: str, argument: Any, *, analytic: bool) -> Any:
    z = acb(argument)
    along, across = (z.imag, z.real) if name == "atan" else (z.real, z.imag)
    if analytic and across.contains(0) and not abs(along) < 1:
        return acb(arb.nan())
    return _as_given(getattr(z, name)(), argument)


def _hypergeometric(*values: Any, analytic: bool) -> Any:
    """The values are the number of upper parameters, all the parameters, and the argument."""
    parameters: list[Any] = [*map(acb, values[1:-1])]
    upper, lower, z = parameters[: int(values[0])], parameters[int(values[0]) :], acb(values[-1])
    if len(upper) > len(lower) + 1 or (len(upper) > len(lower) and analytic and z.imag.contains(0) and not z.real < 1):
        return acb(arb.nan())
    return _as_given(z.hypgeom(upper, lower), values[-1])


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "besseli": lambda order, argument, analytic: bessel_over(order, argument, 0, analytic=analytic),
    "BesselOver": bessel_over,
    **{f"bessel{kind}": partial(_bessel, kind) for kind in "jk"},
    **{f"{kind}gamma": partial(_gamma, kind) for kind in ("upper", "lower")},
    **{name: partial(_entire, name) for name in ("erf", "erfc")},
    **{name: partial(_inverse, name) for name in ("asin", "acos", "atan")},
    "hyper": _hypergeometric,
}
