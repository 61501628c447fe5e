"""The names of classes, treaties and segments, and messages that carry them."""

from collections.abc import Callable, Mapping
from typing import Annotated

from pydantic import Field, ValidationError

from actsim.core.spec import Spec, explain

Name = Annotated[str, Field(min_length=1, max_length=200)]


def named(spec: type[Spec]) -> Callable[[object], Spec]:
    """A validator whose messages give the entry's name as well as its position."""

    def validate(section: object) -> Spec:
        try:
            return spec.model_validate(section)
        except ValidationError as error:
            if isinstance(section, Mapping) and "name" in section:
                raise ValueError(f"in {section['name']!r}, {explain(error)}") from None
            raise

    return validate
