"""The words of the text formats."""

import re

from bayrel._budget import tick
from bayrel._errors import InputError, Place
from bayrel._model.document import Text, text_at

# A quote that follows a letter or a digit, as in 5", opens nothing.
QUOTED = r'"(?<![\w\\]")[^"\\]*(?:\\[\s\S][^"\\]*)*"'
C_COMMENT = r"(?<!:)//[^\n]*|/\*[\s\S]*?(?:\*/|\Z)"
_NO_NAMES = frozenset(("", *'{}()[];|="'))


def unquoted(word: str) -> str:
    word = word.strip()
    if len(word) < 2 or not word[0] == word[-1] == '"':
        return " ".join(word.split())
    word = re.sub(r'\\\n\s*|\\(["\\])', r"\1", word[1:-1]) if "\\" in word else word[1:-1]
    return word.replace("\n", " ").strip()


class Words:
    """The words of a text, with their lines. A word in quotes keeps them, and commas only part words."""

    def __init__(self, text: str, file: str, comment: str, signs: str) -> None:
        if "//" in text or "/*" in text or "%" in text:
            text = re.sub(
                rf'(?=["/%])(?:({QUOTED})|{comment})',  # the look ahead only saves time
                lambda found: found[1] or "\n" * found[0].count("\n") + " ",
                text,
            )
        self._text = text.rstrip()
        signs = re.escape(signs)
        self._word = re.compile(rf'{QUOTED}|[{signs}"]|[^\s,{signs}"]+(?:(?<=\w)"[^\s,{signs}"]*)*')
        self._start, self.place = 0, Place(file, 1)
        self._move(0)

    def _move(self, to: int) -> None:
        found = self._word.search(self._text, to)
        start, self._end = found.span() if found else (len(self._text), len(self._text))
        if lines := self._text.count("\n", self._start, start):
            tick("reading the model")
            self.place = Place(self.place.file, (self.place.line or 1) + lines)
        self._start, self.next = start, found[0] if found else ""

    def unexpected(self, wanted: str) -> InputError:
        return InputError(
            f"{wanted} is needed here, " + (f'not "{self.next[:40]}"' if self.next else "but the file ends"), self.place
        )

    def take(self, word: str) -> bool:
        if taken := self.next.lower() == word:
            self._move(self._end)
        return taken

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """From the next word on. Nothing is taken."""
        return pattern.match(self._text, self._start)

    def take_match(self, found: re.Match[str]) -> None:
        self._move(found.end())

    def need(self, word: str) -> None:
        if not self.take(word):
            raise self.unexpected(f'"{word}"')

    def name(self) -> Text:
        if self.next in _NO_NAMES or not unquoted(self.next):
            raise self.unexpected("a name")
        name = text_at(unquoted(self.next), self.place)
        self._move(self._end)
        return name

    def names(self, *ends: str) -> list[Text]:
        found = []
        while self.next not in ends:
            found.append(self.name())
        return found

    def text_until(self, sign: str) -> str:
        """The text as it is written, up to a sign, which is taken too."""
        for found in re.compile(rf"{QUOTED}|{re.escape(sign)}").finditer(self._text, self._start):
            if found[0] == sign:
                return self._text_before(found)
        raise InputError(f'"{sign}" is missing after this', self.place)

    def statement(self) -> str:
        """The text up to a ";", or to the end of a block in braces."""
        depth = 0
        for found in re.compile(rf"{QUOTED}|[{{}};]").finditer(self._text, self._start):
            depth += {"{": 1, "}": -1}.get(found[0], 0)
            if depth < 0:
                break
            if found[0] in (";", "}") and not depth:
                text = self._text_before(found)
                self.take(";")
                return text
        raise InputError('";" is missing after this', self.place)

    def _text_before(self, sign: re.Match[str]) -> str:
        text = self._text[self._start : sign.start()]
        self._move(sign.end())
        return text

    def items(self, text: str) -> list[str]:
        """The words of a value, with its nesting and its quotes dropped."""
        if '"' not in text:  # as in every large table
            return text.replace("(", " ").replace(")", " ").replace(",", " ").split()
        return [unquoted(word) for word in self._word.findall(text) if word not in ("(", ")")]
