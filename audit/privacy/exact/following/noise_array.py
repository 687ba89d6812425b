"""An array of noise that notices when it is scaled, indexed, or added to a value.

It is a real NumPy array and holds the real numbers. Whatever it does not know is done to those
numbers as usual, and gives a plain array, which is no longer followed.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from privmatch.audit.privacy.exact.following.form import Form, OneSided
from privmatch.audit.privacy.exact.following.tape import spread
from privmatch.audit.privacy.sampled.entries import is_pandas

_FOLLOWED = (np.add, np.subtract, np.multiply, np.true_divide, np.negative, np.positive)


def _rearranging(name: str) -> Any:
    def method(self: "NoiseArray", *given: Any, **named: Any) -> Any:
        return self.rearranged(lambda array: getattr(array, name)(*given, **named))

    return method


class NoiseArray(np.ndarray[Any, Any]):
    form: Form | None = None

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        if any(map(is_pandas, operands)):
            return NotImplemented  # Pandas takes the arrays out, and asks again.
        forms, plain = [form_of(each) for each in operands], [bare(each) for each in operands]
        out = options.pop("out", ())
        if not (method == "__call__" and ufunc in _FOLLOWED and any(forms)) or options:
            options = {name: bare(each) for name, each in options.items()}
            options |= {"out": tuple(map(bare, out))} if out else {}
            return getattr(ufunc, method)(*plain, **options)
        values = ufunc(*plain)
        if not (type(values) is np.ndarray or isinstance(values, np.generic)):
            return ufunc(*plain, out=tuple(map(bare, out)) or None)
        values = np.asarray(values)
        if out and out[0].shape != values.shape:
            values = spread(values, out[0].shape)
        result = _follow(ufunc, forms, plain, values) if values.dtype.kind in "iuf" else values
        if not out:
            is_numpy = any(type(x) is np.ndarray or isinstance(x, np.generic) for x in operands)
            return given_to_code(result, is_numpy)
        np.copyto(bare(out[0]), result.values if isinstance(result, Form) else result)
        if isinstance(out[0], NoiseArray):
            out[0].form = result if isinstance(result, Form) else None
        return out[0]

    def __array_function__(self, function: Any, types: Any, given: Any, named: Any) -> Any:
        """`np.where` may rule scores out with −∞, or set some of the noise to 0."""
        result = super().__array_function__(function, types, given, named)
        if function is not np.where or len(given) != 3:
            return result
        form = form_of(given[1]) or form_of(given[2])
        if form is None or form.ids.shape != result.shape:
            return result
        if not isinstance(form.law, OneSided):
            kept = np.asarray(given[0], dtype=bool) == (form_of(given[1]) is form)
            form = form.scaled(kept, form.values * kept)
        return _holding(result, form)

    def rearranged(self, arrange: Callable[[Any], Any]) -> Any:
        values = arrange(bare(self))
        if self.form is None or self.form.ids.shape != self.shape:
            return values
        return _holding(values, self.form.rearranged(arrange))

    def __getitem__(self, key: Any) -> Any:
        return self.rearranged(lambda array: array[key])

    reshape, ravel, flatten = map(_rearranging, ("reshape", "ravel", "flatten"))
    squeeze, transpose, swapaxes = map(_rearranging, ("squeeze", "transpose", "swapaxes"))
    copy, repeat, take = map(_rearranging, ("copy", "repeat", "take"))

    @property
    def T(self) -> Any:
        return self.transpose()

    def astype(self, *given: Any, **named: Any) -> Any:
        """It is followed to a type that is wide enough to leave its law as it is."""
        values, form = bare(self).astype(*given, **named), form_of(self)
        is_kept = values.dtype.kind in ("f", self.dtype.kind) and values.itemsize >= 4
        return _holding(values, replace(form, values=values.copy())) if form and is_kept else values

    def argmax(self, axis: Any = None, out: Any = None, *, keepdims: bool = False) -> Any:
        return self._winners(1, bare(self).argmax(axis, out, keepdims=keepdims), axis, out)

    def argmin(self, axis: Any = None, out: Any = None, *, keepdims: bool = False) -> Any:
        return self._winners(-1, bare(self).argmin(axis, out, keepdims=keepdims), axis, out)

    def _winners(self, sign: int, usual: Any, axis: int | None, out: Any) -> Any:
        form = self.form
        if form is None or out is not None or form.ids.shape != self.shape or not form.tape.is_open:
            return usual
        winners = form.winners(sign, axis, bare(self))
        return usual if winners is None else winners.reshape(usual.shape)[()]


class NoiseScalar(NoiseArray):
    """One value, which acts as a Python number does: `+=` makes a new one."""

    __iadd__, __isub__ = np.ndarray.__add__, np.ndarray.__sub__  # type: ignore[assignment]
    __imul__, __itruediv__ = np.ndarray.__mul__, np.ndarray.__truediv__  # type: ignore[assignment]

    def __round__(self, digits: int | None = None) -> Any:
        return round(bare(self).item(), digits)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(bare(self).item())


def given_to_code(result: Any, is_numpy: bool = False) -> Any:
    """A form as an array of noise. One plain number is Python's own, unless `is_numpy`."""
    if isinstance(result, Form):
        return _holding(result.values.copy(), result)
    return result if result.ndim else result[()] if is_numpy else result.item()


def bare(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, NoiseArray) else value


def form_of(value: Any) -> Form | None:
    """None also if the array was changed in place, or is left over from an earlier run."""
    form = value.form if isinstance(value, NoiseArray) else None
    if form is None or not form.tape.is_open or form.values.shape != value.shape:
        return None
    held = bare(value)
    is_kept = (held == form.values).all() or np.array_equal(held, form.values, equal_nan=True)
    return form if is_kept else None


def _holding(values: Any, form: Form) -> NoiseArray:
    values = np.asarray(values)
    array: NoiseArray = values.view(NoiseArray if values.ndim else NoiseScalar)
    array.form = form
    return array


def _follow(ufunc: Any, forms: list[Form | None], plain: list[Any], values: Any) -> Any:
    """What `values`, the usual result of this step of arithmetic, stands for."""
    left, right = forms[0], forms[-1]
    if len(forms) == 1:
        return left and left.scaled(-1 if ufunc is np.negative else 1, values)
    if ufunc is np.multiply or ufunc is np.true_divide:
        if left and not right:
            with np.errstate(all="ignore"):
                factor = np.asarray(plain[1], dtype=float)
                return left.scaled(factor if ufunc is np.multiply else 1 / factor, values)
        is_scaled = right and not left and ufunc is np.multiply
        return right.scaled(np.asarray(plain[0]), values) if right and is_scaled else values
    sign = -1 if ufunc is np.subtract else 1
    right = right.scaled(-1, -right.values) if right and sign < 0 else right
    if left and right:
        return left.plus_noise(right, values)
    if left:
        return left.plus(sign * np.asarray(plain[1], dtype=float), values)
    return right and right.plus(np.asarray(plain[0], dtype=float), values)
