"""What all tables of a project file have in common."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model


def not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed here, not true or false")
    return value


def as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


Number = Annotated[float, BeforeValidator(not_a_switch)]
Share = Annotated[Number, Field(ge=0, le=1)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def make_table(name: str, base: type[Table], **keys: tuple[Any, Any]) -> Any:
    """Return a table whose keys, each with its type and default, come from data."""
    fields: dict[str, Any] = dict(keys)
    return create_model(name, __base__=base, __module__=__name__, **fields)
