"""The base of every section of a job. Here alone a failed validation becomes a message."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from actsim.core.rounding import counted
from actsim.errors import InputError, suggest


class BadKey(ValueError):
    """Raised in a validator to blame one key of the section."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def _number(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise ValueError(f"must be a number without quotes, such as 0.5 or 1000, not {value!r}")
    return value.item() if isinstance(value, np.generic) else value


def _whole(value: Any) -> Any:
    value = _number(value)
    if isinstance(value, float):
        if not value.is_integer():
            raise ValueError(f"must be a whole number, not {value}")
        return int(value)
    return value


def _level(value: Any) -> Any:
    if isinstance(value := _number(value), int | float) and not 0 < value < 1:
        cure = f"; for {value:g}% write {value / 100:g}" if 1 < value < 100 else ""
        raise ValueError(f"a level lies strictly between 0 and 1, and {value:g} does not{cure}")
    return value


def _share(value: Any) -> Any:
    if isinstance(value := _number(value), int | float) and not 0 <= value <= 1:
        cure = f"; for {value:g}% write {value / 100:g}" if 1 < value <= 100 else ""
        raise ValueError(f"is a share, from 0 to 1, and not {value:g}{cure}")
    return value


def distinct(values: list[Any]) -> list[Any]:
    return sorted(set(values))


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
Amount = Annotated[Number, Field(ge=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Level = Annotated[float, BeforeValidator(_level)]
Share = Annotated[float, BeforeValidator(_share)]
Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1)]


class Spec(BaseModel):
    """A validated, immutable section of a job."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            known += cls.further_keys()
            for key in data:
                if key not in known:
                    raise BadKey(str(key), f"unknown key; {suggest(key, known)}")
        return data

    @classmethod
    def further_keys(cls) -> list[str]:
        """Keys that other classes have added to this section, which must allow extra fields."""
        return []

    @classmethod
    def parse(cls, data: Any) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(explain(error)) from None

    def plain(self) -> dict[str, Any]:
        """The section as JSON or TOML holds it."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)


def explain(error: ValidationError) -> str:
    """The first problem, as `frequency.mean: must be greater than 0, not -1`."""
    problem = error.errors()[0]
    context = problem.get("ctx", {})
    place = [part for part in problem["loc"] if part != "[key]"]
    if isinstance(cause := context.get("error"), BadKey):
        place.append(cause.key)
    if cause is not None:
        text = str(cause)
    elif problem["type"] == "missing":
        text = "is missing; add it to the job"
    elif problem["type"] == "too_long":
        text = f"has {context['actual_length']} entries, and the limit is {context['max_length']:,}"
    elif problem["type"] == "too_short":
        text = f"needs at least {counted(context['min_length'], 'value')}"
    elif problem["type"] == "list_type" and isinstance(problem["input"], Mapping):
        text = (
            "is a list, and was given as one section. In a job file, each section of a list has "
            "its heading in double brackets. A setting can change only an entry that the job has, "
            f"or add a whole first section as {place[-1] if place else 'key'}.0"
        )
    elif problem["type"] in ("model_type", "dict_type"):
        text = f"must be a section of keys and values, not {problem['input']!r:.60}"
    else:
        text = f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r:.60}"
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(
        "."
    )
    return f"{key}: {text}" if key else text
