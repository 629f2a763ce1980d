"""A page's choices, kept as the text they have in its address."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

Value = TypeVar("Value")
Link = Mapping[str, Sequence[str]]


def as_texts(value: Any) -> list[str]:
    if isinstance(value, list | tuple):
        return [str(item) for item in value] or [""]
    if isinstance(value, bool):
        return ["yes" if value else "no"]
    if isinstance(value, float):
        return [f"{value:.12g}"]
    return ["" if value is None else str(value)]


@dataclass
class Settings:
    """Only choices that differ from their defaults are kept.

    They outlive their widgets, so an error or a visit to another page loses nothing.
    """

    texts: dict[str, list[str]] = field(default_factory=dict)
    known: set[str] = field(default_factory=set)
    from_link: set[str] = field(default_factory=set)
    rejected: list[str] = field(default_factory=list)

    def replace(self, link: Link) -> None:
        self.texts = {name: list(texts) for name, texts in link.items() if texts}
        self.from_link = set(self.texts)

    def read(self, name: str, default: Value, parse: Callable[[list[str]], Value]) -> Value:
        """The choice, or the default if there is none or `parse` raises ValueError."""
        self.known.add(name)
        if name not in self.texts:
            return default
        try:
            return parse(self.texts[name])
        except ValueError:
            if name in self.from_link:
                self.rejected.append(name)
                del self.texts[name]
            return default

    def write(self, name: str, value: Any, default: Any = None) -> None:
        self.known.add(name)
        self.from_link.discard(name)
        if value == default:
            self.texts.pop(name, None)
        else:
            self.texts[name] = as_texts(value)

    def take_rejected(self) -> list[str]:
        """The names in a link whose values could not be used, each reported once."""
        names, self.rejected = self.rejected, []
        return names

    def link(self) -> dict[str, list[str]]:
        return {name: texts for name, texts in self.texts.items() if name in self.known}


def number_in(low: Value, high: Value) -> Callable[[list[str]], Value]:
    """A parser for numbers of the bounds' type."""
    kind: Any = type(low)

    def parse(texts: list[str]) -> Any:
        value = kind(texts[-1])
        if not low <= value <= high:
            raise ValueError(value)
        return value

    return parse


def one_among(options: Sequence[Value]) -> Callable[[list[str]], Value]:
    return lambda texts: options[[as_texts(option)[0] for option in options].index(texts[-1])]


def some_among(options: Sequence[Value]) -> Callable[[list[str]], list[Value]]:
    """A parser that keeps the choices still on offer, and fails only if none is."""

    def parse(texts: list[str]) -> list[Value]:
        by_text = {str(option): option for option in options}
        found = [by_text[text] for text in dict.fromkeys(texts) if text in by_text]
        if not found and texts != [""]:
            raise ValueError(texts)
        return found

    return parse
