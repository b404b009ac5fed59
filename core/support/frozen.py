"""A dictionary whose keys may have aliases, and a read-only one that, unlike the standard library's, can be pickled."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

Value = TypeVar("Value")


class _AliasedDict(dict[str, Value]):
    aliases: Mapping[str, str] = {}

    def __missing__(self, key: str) -> Value:
        if key not in self.aliases:
            raise KeyError(key)
        return self[self.aliases[key]]

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(self.aliases.get(key, key))

    def get(self, key: str, default: Any = None) -> Any:
        return super().get(self.aliases.get(key, key), default)


def aliased(items: dict[str, Value], aliases: Mapping[str, str]) -> dict[str, Value]:
    """The same items, which can also be looked up by some aliases of their keys. Only the keys are listed."""
    if not aliases:
        return items
    found = _AliasedDict(items)
    found.aliases = aliases
    return found


class FrozenDict(Mapping[str, Value]):
    """A copy of a mapping from names, which cannot be changed. `aliases` are other spellings for looking up."""

    def __init__(self, items: Mapping[str, Value] | None = None, aliases: Mapping[str, str] | None = None) -> None:
        self._items = aliased(dict(items or {}), aliases or {})

    def __getitem__(self, key: str) -> Value:
        return self._items[key]

    def __contains__(self, key: object) -> bool:
        return key in self._items

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)
