"""Dataclasses from the tables of a TOML or JSON file."""

from dataclasses import MISSING, fields, is_dataclass
from types import UnionType
from typing import Any, get_args, get_origin


def checked(kind: Any, value: Any, key: str) -> Any:
    """A value as the annotated type. Raises ValueError, naming its key."""
    if isinstance(kind, UnionType):
        kind = get_args(kind)[0]
    plain = dict if is_dataclass(kind) else get_origin(kind) or kind
    allowed: Any = (int, float) if plain is float else plain
    if not isinstance(value, allowed):
        raise ValueError(f"{key} must be of type {'table' if plain is dict else plain.__name__}")
    if is_dataclass(kind):
        known, prefix = {each.name: each for each in fields(kind)}, key and f"{key}."
        if unknown := value.keys() - known.keys():
            raise ValueError(f"there is no key {prefix}{min(unknown)}")
        for name, each in known.items():
            needed = each.default is each.default_factory is MISSING
            if needed and value.get(name) in (None, {}, []):
                raise ValueError(f"{prefix}{name} is missing")
        given = {k: checked(known[k].type, v, prefix + k) for k, v in value.items()}
        return kind(**given)  # type: ignore[operator]
    if plain is dict:
        return {k: checked(get_args(kind)[1], v, f"{key}.{k}") for k, v in value.items()}
    if plain is list and get_args(kind):
        return [checked(get_args(kind)[0], item, f"each of {key}") for item in value]
    return value
