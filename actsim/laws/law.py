"""What all laws share: a name that a job can use, and the sets of parameters that define them."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import model_validator

from actsim.core.spec import BadKey, Spec
from actsim.errors import suggest


class Law(Spec):
    """A subclass that gives `law` a default joins its family under that name."""

    law: str
    family: ClassVar[dict[str, type[Any]]]
    forms: ClassVar[
        tuple[str, ...]
    ] = ()  # each a set of parameters that defines the law, as "mean sd"

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if isinstance(name := cls.model_fields["law"].default, str):
            cls.family[name] = cls

    @classmethod
    def choose(cls, section: Any) -> Self:
        """The member of this family that a section of a job describes."""
        if isinstance(section, cls):
            return section
        if not isinstance(section, Mapping):
            raise ValueError(
                'must be a section with a law and its parameters, as { law = "...", mean = 1 }'
            )
        if "law" not in section:
            raise BadKey("law", f"is missing; {suggest('', cls.family)}")
        name = str(section["law"]).strip().lower().replace("-", "_").replace(" ", "_")
        if name not in cls.family:
            raise BadKey("law", f"unknown law {section['law']!r}; {suggest(name, cls.family)}")
        return cls.family[name].model_validate({**section, "law": name})

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = dict.fromkeys(key for form in self.forms for key in form.split())
        given = [key for key in keys if getattr(self, key) is not None]
        if self.forms and set(given) not in [set(form.split()) for form in self.forms]:
            options = " or ".join(f"({', '.join(form.split())})" for form in self.forms)
            raise ValueError(f"{self.law} takes {options}, and was given ({', '.join(given)})")
        self.check()
        return self

    def check(self) -> None:
        """Raise `BadKey` if the parameters, each valid alone, do not fit together."""

    def given(self, *keys: str) -> list[float]:
        """Parameters that the form in use is known to have."""
        return [float(getattr(self, key)) for key in keys]


def shares(weights: list[float], size: int | None = None) -> list[float]:
    """Weights scaled to add up to 1, checked against the number of things that they weigh."""
    if size is not None and len(weights) != size:
        raise BadKey("weights", f"has {len(weights)} entries, but there are {size} to weigh")
    if not (total := sum(weights)) > 0:
        raise BadKey("weights", "must hold at least one weight above 0")
    return [weight / total for weight in weights]
