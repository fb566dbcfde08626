"""Keys that are worked out from others, so that a datasheet can be copied as it is printed."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_serializer,
    model_validator,
)
from pydantic_core import PydanticCustomError

from gridwear.validation import Spec

# Defaults of keys that always have a value once their table is valid. `unless` checks the second.
NOT_GIVEN: Any = None
DERIVED: Any = Field(None, validate_default=True)


def unless(other: str, *, exclusive: bool = True, required: bool = True) -> WrapValidator:
    """Require a key unless the earlier key `other` is given, and refuse the two together."""

    def check(value: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        has_other = info.data.get(other, "invalid") is not None
        if value is None and required and not has_other:
            raise PydanticCustomError("missing", "missing", {"instead": other})
        if value is not None and has_other and exclusive:
            raise ValueError(f"is calculated from {other}; remove one of the two")
        return None if value is None else handler(value)

    return WrapValidator(check)


class Deriving(Spec):
    """An input with derived keys. They read like any other, but only the given keys are stored."""

    def _given(self, key: str) -> bool:
        return key in self.model_fields_set and getattr(self, key) is not None

    def _derived(self) -> dict[str, Any]:
        """Return the values that follow from the given keys."""
        return {}

    def _fill_in(self) -> Self:
        derived = self._derived()
        self.__dict__.update(derived)
        self.model_fields_set.difference_update(derived)
        return self

    @model_validator(mode="after")
    def _after_validation(self) -> Self:
        return self._fill_in()

    @model_serializer(mode="wrap")
    def _as_given(self, handler: SerializerFunctionWrapHandler) -> dict[str, Any]:
        derived = self._derived()
        return {key: value for key, value in handler(self).items() if key not in derived}

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Return a changed copy, whose derived keys follow the change."""
        return super().model_copy(update=update, deep=deep)._fill_in()
