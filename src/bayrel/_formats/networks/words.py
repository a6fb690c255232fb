"""The words of the two text formats."""

import re

from bayrel._errors import InputError, Place
from bayrel._model.document import Text, text_at


class Words:
    """The words of a text, with their lines. A word in quotes keeps them."""

    def __init__(self, text: str, file: str, comment: str, signs: str) -> None:
        self._file, self._words, self._lines, self._at = file, [], [], 0
        # Comments become blanks, so that lines can then be cut one by one.
        text = text.replace("\\\\", "/").replace('\\"', "'")  # escapes occur only in labels
        text = re.sub(
            rf'("[^"]*")|{comment}',
            lambda found: (
                found[1].replace("\n", " ") + "\n" * found[1].count("\n")
                if found[1]
                else "\n" * found[0].count("\n") + " "
            ),
            text,
            flags=re.DOTALL,
        )
        signs = re.escape(signs)
        self._pattern = re.compile(rf'"[^"]*"|[{signs}"]|[^\s,{signs}"]+')
        for line, content in enumerate(text.split("\n"), 1):
            found = self._pattern.findall(content)
            self._words += found
            self._lines += [line] * len(found)

    @property
    def next(self) -> str:
        return self._words[self._at] if self._at < len(self._words) else ""

    @property
    def place(self) -> Place:
        return Place(self._file, self._lines[min(self._at, len(self._lines) - 1)] if self._lines else 1)

    def unexpected(self, wanted: str) -> InputError:
        return InputError(
            f"{wanted} is needed here, " + (f'not "{self.next[:40]}"' if self.next else "but the file ends"), self.place
        )

    def take(self, word: str) -> bool:
        taken = self.next.lower() == word
        self._at += taken
        return taken

    def need(self, word: str) -> None:
        if not self.take(word):
            raise self.unexpected(f'"{word}"')

    def name(self) -> Text:
        if self.next in ("", *'{}()[];|="') or not self.next.strip('" '):
            raise self.unexpected("a name")
        name = text_at(self.next.strip('"').strip(), self.place)
        self._at += 1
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
        found, self._at = self._words[self._at : stop], stop + 1
        return found
