"""The labels of pandas objects: matched between arguments, and named in errors.

Nothing here imports pandas. Where the caller has not, there are no labels.
"""

from __future__ import annotations

import numbers
import sys
from typing import Any, TypeAlias

import numpy as np

# The labels along one axis, or None if it has none.
Axis: TypeAlias = list[Any] | None

_MOST_NAMED = 5


def is_table(value: Any) -> bool:
    """Whether it is a Series or a DataFrame."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def axes_of(value: Any) -> tuple[Axis, ...]:
    return tuple(axis.tolist() for axis in value.axes) if is_table(value) else ()


def entry(name: str, index: Any, like: Any = None) -> str:
    """`name[i, j]`, by the labels of `like` if it has any, or `name` alone for a scalar."""
    axes = axes_of(like)
    places = [repr(axes[k][i]) if k < len(axes) else str(int(i)) for k, i in enumerate(index)]  # type: ignore[index]
    return f"{name}[{', '.join(places)}]" if places else name


def columns(indices: Any, axis: Axis) -> str:
    """ "columns 'a' and 'b'", or by their numbers."""
    names = [int(i) if axis is None else axis[i] for i in indices]
    return f"column{'s' * (len(names) > 1)} {_listed(names)}"


def _listed(labels: list[Any]) -> str:
    words = [repr(label) for label in labels[:_MOST_NAMED]]
    if len(labels) > _MOST_NAMED:
        words.append(f"{len(labels) - _MOST_NAMED} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _is_numbering(axis: list[Any]) -> bool:
    """Whether these are the 0, 1, 2, ... that pandas gives where there are no labels."""
    return not axis or (axis[0] == 0 and axis == list(range(len(axis))))


def ordering(own: Axis, wanted: Axis, name: str, other: str) -> list[int] | None:
    """Where each of the `wanted` labels is among its `own`; None if nothing need move."""
    if own is None or wanted is None or own == wanted:
        return None
    place = {label: i for i, label in enumerate(own)}
    if len(place) == len(own) == len(wanted) and place.keys() == set(wanted):
        return [place[label] for label in wanted]
    if _is_numbering(own) or _is_numbering(wanted):
        return None
    known = set(wanted)
    faults = {
        "lacks": [label for label in wanted if label not in place],
        "also has": [label for label in own if label not in known],
    }
    causes = [f"it {verb} {_listed(labels)}" for verb, labels in faults.items() if labels]
    if not causes:
        longer = own if len(place) < len(own) else wanted
        last = {label: i for i, label in enumerate(longer)}
        repeated = [label for i, label in enumerate(longer) if last[label] != i]
        causes = [f"{_listed(repeated[:1])} is repeated"]
    raise ValueError(f"the labels of {name} do not match those of {other}: {', and '.join(causes)}")


def preferred(first: Axis, second: Axis) -> Axis:
    """The labels of two matched axes."""
    return second if first is None or (second and _is_numbering(first)) else first


class Labels:
    """The labelled axes of one call. Axes with the same letter stand for the same things.

    An axis with "-" for its letter is matched with no other.
    """

    def __init__(self) -> None:
        self._known: dict[str, tuple[list[Any], str]] = {}

    def __getitem__(self, letter: str) -> Axis:
        return self._known[letter][0] if letter in self._known else None

    def name(self, letter: str, axis: Axis, source: str) -> None:
        if axis is not None:
            self._known[letter] = axis, source

    def match(self, value: Any, name: str, letters: str) -> Any:
        """`value` in the order of the earlier arguments. A square one goes by its columns."""
        if not is_table(value):
            return value
        for k, letter in reversed(list(enumerate(letters[: value.ndim]))):
            if letter == "-":
                continue
            own = value.axes[k].tolist()
            wanted, source = self._known.get(letter, (own, name))
            if source == name and set(own) != set(wanted):
                continue  # the rows of a square table need not be called as its columns are
            if (order := ordering(own, wanted, name, source)) is not None:
                value = value.take(order, axis=k)
            elif preferred(wanted, own) is own:
                self.name(letter, own, name)
        return value


def numbers_of(table: Any, name: str, *, allow_missing: bool = False) -> Any:
    """The entries of a Series or DataFrame as an array, with NaN for those that are missing."""
    values = table.to_numpy()
    if values.dtype.kind in "fiubc" and (allow_missing or not np.isnan(values).any()):
        return values
    missing = table.isna().to_numpy()
    values = np.where(missing, np.nan, table.to_numpy(object))
    for j, column in enumerate(values.reshape(len(values), -1).T):
        for item in column:
            if not isinstance(item, numbers.Number | np.bool_):
                where = f"{columns([j], table.columns.tolist())} of " if table.ndim == 2 else ""
                raise TypeError(f"{where}{name} must hold numbers, not values such as {item!r}")
    if missing.any() and not allow_missing:
        where = entry(name, np.argwhere(missing)[0], table)
        raise ValueError(f"{where} is missing (nan), but must be finite")
    values = values.astype(complex)
    return values if np.nan_to_num(values.imag).any() else values.real
