"""The words of the two text formats."""

import re

from bayrel._errors import InputError, Place
from bayrel._model.document import Text, text_at

_NO_NAMES = frozenset(("", *'{}()[];|="'))


class Words:
    """The words of a text, with their lines. A word in quotes keeps them."""

    def __init__(self, text: str, file: str, comment: str, signs: str) -> None:
        self._words, self._places = list[str](), list[Place]()
        # Comments become blanks, so that lines can then be cut one by one.
        text = text.replace("\\\\", "/").replace('\\"', "'")  # escapes occur only in labels
        text = re.sub(
            rf'(?=["/%])(?:("[^"]*")|{comment})',  # the look ahead only saves time
            lambda found: (
                found[1].replace("\n", " ") + "\n" * found[1].count("\n")
                if found[1]
                else "\n" * found[0].count("\n") + " "
            ),
            text,
            flags=re.DOTALL,
        )
        signs = re.escape(signs)
        pattern = re.compile(rf'"[^"]*"|[{signs}"]|[^\s,{signs}"]+')
        for line, found in enumerate(map(pattern.findall, text.split("\n")), 1):
            self._words += found
            self._places += [Place(file, line)] * len(found)
        self._words.append("")  # the end
        self._places.append(self._places[-1] if self._places else Place(file, 1))
        self._move(0)

    def _move(self, to: int) -> None:
        self._at, self.next, self.place = to, self._words[to], self._places[to]

    def unexpected(self, wanted: str) -> InputError:
        return InputError(
            f"{wanted} is needed here, " + (f'not "{self.next[:40]}"' if self.next else "but the file ends"), self.place
        )

    def take(self, word: str) -> bool:
        if taken := self.next.lower() == word:
            self._move(self._at + 1)
        return taken

    def need(self, word: str) -> None:
        if not self.take(word):
            raise self.unexpected(f'"{word}"')

    def name(self) -> Text:
        if self.next in _NO_NAMES or not self.next.strip('" '):
            raise self.unexpected("a name")
        name = text_at(self.next.strip('"').strip(), self.place)
        self._move(self._at + 1)
        return name

    def names(self, *ends: str) -> list[Text]:
        found = []
        while self.next not in ends:
            found.append(self.name())
        return found

    def until(self, end: str) -> list[str]:
        """The words before it, which is taken too."""
        try:
            stop = self._words.index(end, self._at)
        except ValueError:
            raise InputError(f'"{end}" is missing after this', self.place) from None
        found = self._words[self._at : stop]
        self._move(stop + 1)
        return found
