"""How a command's function meets Typer: options in groups, and numbers as jobs take them."""

import copy
import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin

from actsim.errors import InputError
from actsim.files.cells.numbers import option_number

# In these 1.500 is one and a half. In an amount it could be fifteen hundred.
_NOT_AMOUNTS = (
    "level", "growth", "chance", "tolerance", "confidence", "precision", "step", "timeout",
)  # fmt: skip
_WHOLE = (int, int | None)
_AS_TEXT = {
    float: str,
    int: str,
    float | None: str | None,
    int | None: str | None,
    list[float] | None: list[str] | None,
}


def _number_type(parameter: inspect.Parameter) -> Any:
    """The type of an option that takes numbers; None for any other."""
    if get_origin(parameter.annotation) is not Annotated:
        return None
    kind = get_args(parameter.annotation)[0]
    return kind if kind in _AS_TEXT else None


def _as_text(parameter: inspect.Parameter) -> inspect.Parameter:
    """The parameter, with any number as text: Typer would take 1.000 for one."""
    kind = _number_type(parameter)
    if kind is None:
        return parameter
    option = copy.copy(get_args(parameter.annotation)[1])
    if option.metavar is None:
        option.metavar = "INTEGER" if kind in _WHOLE else "NUMBER"
    return parameter.replace(annotation=Annotated[_AS_TEXT[kind], option])


def _number(text: object, name: str, *, whole: bool) -> float:
    option = "--" + name.replace("_", "-")
    number = option_number(str(text), option, is_amount=name not in _NOT_AMOUNTS)
    if whole and not number.is_integer():
        raise InputError(f"{option}: must be a whole number, not {text}")
    return int(number) if whole else number


def _value(given: object, parameter: inspect.Parameter) -> object:
    kind = _number_type(parameter)
    if kind is None or given is None:
        return given
    if isinstance(given, list):
        return [_number(each, parameter.name, whole=False) for each in given]
    return _number(given, parameter.name, whole=kind in _WHOLE)


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each parameter that is a dataclass into its fields, as Typer wants them.

    A field that two groups have is one option, which both get.
    """
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation
        for name, parameter in own.items()
        if dataclasses.is_dataclass(parameter.annotation)
    }
    spread = {name: parameter for name, parameter in own.items() if name not in groups}
    for group in groups.values():
        spread |= inspect.signature(group).parameters

    @functools.wraps(command)
    def call(**given: object) -> None:
        values = {name: _value(given[name], parameter) for name, parameter in spread.items()}
        for name, group in groups.items():
            fields = (field.name for field in dataclasses.fields(group))
            values[name] = group(**{field: values[field] for field in fields})
        command(**{name: values[name] for name in own})

    shown = [_as_text(each).replace(kind=each.KEYWORD_ONLY) for each in spread.values()]
    call.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    call.__annotations__ = {each.name: each.annotation for each in shown}
    return call
