"""What all laws share: a name that a job can use, and the sets of parameters that define them."""

from collections.abc import Mapping
from functools import cache
from typing import Any, ClassVar, Self

from pydantic import model_validator

from actsim.core.spec import BadKey, Spec
from actsim.errors import suggest

# A law as a job or a saved file holds it: {"law": "gamma", "shape": 2.0, "scale": 3.0}.
Section = dict[str, Any]


class Law(Spec):
    """The base of all laws. A subclass that gives `law` a default joins its family by that name.

    `family` has the laws of one purpose by name, such as all frequencies. Each of the `forms` is a
    set of parameters that defines the law, as "mean sd"; a job must give exactly one such set.
    """

    law: str
    family: ClassVar[dict[str, type[Any]]]
    forms: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        name = cls.model_fields["law"].default
        if isinstance(name, str):
            cls.family[name] = cls

    @classmethod
    def choose(cls, section: object) -> Self:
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

    @classmethod
    def unchecked(cls, section: Section) -> Self:
        """`choose` with no validation, for a fit.

        A fit tries thousands of parameters, some of them beyond what a job may ask for.
        """
        return cls._with_defaults(section["law"]).model_copy(update=section)

    @classmethod
    @cache
    def _with_defaults(cls, name: str) -> Any:
        """A member with no parameters yet. Copying it is quicker than building another."""
        return cls.family[name].model_construct()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.forms:
            self._check_form()
        self.check()
        return self

    def _check_form(self) -> None:
        forms = [form.split() for form in self.forms]
        keys = dict.fromkeys(key for form in forms for key in form)
        given = [key for key in keys if getattr(self, key) is not None]
        if not any(set(given) == set(form) for form in forms):
            options = " or ".join(f"({', '.join(form)})" for form in forms)
            raise ValueError(f"{self.law} takes {options}, and was given ({', '.join(given)})")

    def check(self) -> None:
        """Raise `BadKey` if the parameters, each valid alone, do not fit together."""

    def given(self, key: str) -> float:
        """An optional parameter that the form in use is known to have."""
        return float(getattr(self, key))


def shares(weights: list[float], size: int | None = None) -> list[float]:
    """Weights scaled to add up to 1, checked against the number of things that they weigh."""
    if size is not None and len(weights) != size:
        raise BadKey("weights", f"has {len(weights)} entries, but there are {size} to weigh")
    total = sum(weights)
    if not total > 0:
        raise BadKey("weights", "must hold at least one weight above 0")
    return [weight / total for weight in weights]
