"""A model's options, which are the keyword arguments of its constructor."""

from __future__ import annotations

import inspect
import typing
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from popbench._core.errors import InputError, nearest

_KEYWORDS = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


@dataclass(frozen=True)
class Option:
    name: str
    annotation: Any
    default: Any

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    def takes(self, cls: type[Any]) -> bool:
        return cls in (self.annotation, *typing.get_args(self.annotation))

    def checked(self, value: Any) -> Any:
        anything = ConfigDict(arbitrary_types_allowed=True)
        try:
            return TypeAdapter(tuple[self.annotation], config=anything).validate_python([value])[0]  # type: ignore[name-defined]
        except ValidationError as error:
            words = [arg for arg in typing.get_args(self.annotation) if isinstance(arg, str)]
            wanted = error.errors()[0]["msg"].replace("Input", "the value")
            remedy = nearest(str(value), words) if words else f"Correct it: {wanted}."
            raise InputError(f"{self.name} cannot be {value!r:.60}. {remedy}") from error

    def values(self, given: Any) -> list[Any]:
        """Return the values that make one entry each: a list's items, unless it takes lists."""
        if not isinstance(given, list) or not given:
            return [given]
        if self.annotation is Any:
            return [given] if isinstance(self.default, list | tuple) else given
        try:
            self.checked(given)
        except InputError:
            return given
        return [given]


def _type_of(default: Any) -> Any:
    """An option without an annotation takes the type of its default."""
    if isinstance(default, bool):
        return bool | None
    # `power=1` is as likely to stand for any number as for a whole one.
    if isinstance(default, int):
        return Annotated[int | float | None, Field(union_mode="left_to_right")]
    # A word such as "auto" often stands in for a number, so it refuses nothing.
    return float | None if isinstance(default, float) else Any


def options_of(cls: type[Any]) -> dict[str, Option]:
    try:
        hints = typing.get_type_hints(cls.__init__, include_extras=True)
    except (NameError, TypeError):
        hints = {}
    return {
        name: Option(name, hints.get(name, _type_of(parameter.default)), parameter.default)
        for name, parameter in inspect.signature(cls).parameters.items()
        if parameter.kind in _KEYWORDS
    }
