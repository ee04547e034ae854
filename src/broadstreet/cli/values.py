"""What a parameter's annotation allows, and how typed text becomes such a value."""

import datetime as dt
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from types import UnionType
from typing import Any, Literal, Self, Union, get_args, get_origin

from broadstreet._errors import InputError, check_choice, flag


def members(annotation: Any) -> list[Any]:
    """Return the alternatives of a union, however deeply it is nested."""
    if get_origin(annotation) in (Union, UnionType):
        return [member for part in get_args(annotation) for member in members(part)]
    return [annotation]


@dataclass(frozen=True)
class Values:
    """The kinds of value that can be typed for one parameter."""

    kinds: frozenset[type]
    choices: tuple[Any, ...]
    items: "Values | None"  # what a comma list may hold, if one is allowed

    @classmethod
    def of(cls, *annotations: Any, nested: bool = False) -> Self:
        parts = [member for annotation in annotations for member in members(annotation)]
        kinds = {kind for kind in (bool, int, float, str, dt.date) if kind in parts}
        if any(issubclass(c, PathLike) for p in parts if isinstance(c := get_origin(p) or p, type)):
            kinds.add(str)
        choices = [v for part in parts if get_origin(part) is Literal for v in get_args(part)]
        lists = [get_args(part) for part in parts if get_origin(part) in (Sequence, list, tuple)]
        items = None if nested else cls.of(*(a for args in lists for a in args), nested=True)
        return cls(frozenset(kinds), tuple(dict.fromkeys(choices)), items or None)

    def __bool__(self) -> bool:
        return bool(self.kinds or self.choices or self.items)

    @property
    def is_switch(self) -> bool:
        return self.kinds == {bool} and not self.choices

    @property
    def placeholder(self) -> str:
        if dt.date in self.kinds:
            return "DATE"
        if self.items:
            return "A,B,..."
        if not self.kinds:
            return "CHOICE"
        return "NUMBER" if self.kinds <= {int, float} and not self.choices else "VALUE"

    def parse(self, text: str, keyword: str) -> Any:
        """Return the value that `text` stands for, or refuse it."""
        if self.items and ("," in text or not (self.kinds or self.choices)):
            try:
                return [self.items.parse(part.strip(), keyword) for part in text.split(",")]
            except InputError:
                if str not in self.kinds:
                    raise
        for choice in self.choices:
            if str(choice).casefold() == text.casefold():
                return choice
        # Where text may be an id or a date, 01001 and 2024 must stay as they were typed.
        if str in self.kinds and (float not in self.kinds or dt.date in self.kinds):
            return text
        if (number := self._number(text)) is not None:
            return number
        if str in self.kinds:
            return text
        if not self.kinds:
            check_choice(keyword, text, [str(choice) for choice in self.choices])
        wanted = "a number, such as 0.5" if float in self.kinds else "a whole number, digits only"
        others = "".join(f", or '{choice}'" for choice in self.choices)
        raise InputError(f"{flag(keyword)} must be {wanted}{others}, not '{text}'.")

    def _number(self, text: str) -> float | None:
        for kind in (int, float) if float in self.kinds else (int,) if int in self.kinds else ():
            with suppress(ValueError, OverflowError):
                if math.isfinite(number := kind(text)):
                    return number
        return None
