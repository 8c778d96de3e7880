"""What reading turns up besides the model: options that are refused, and notes for the user."""

import warnings

from sca.errors import InputError, InputWarning
from sca.formats.ss3.options import OPTIONS, Code
from sca.formats.ss3.tokens import FilePlace


class Messages:
    def __init__(self) -> None:
        self.used: dict[tuple[str, Code], FilePlace] = {}
        self.refusals: list[InputError] = []
        self._notes: dict[str, list[FilePlace]] = {}

    def use(self, family: str, code: Code, place: FilePlace) -> bool:
        """Record an option of the registry, and say whether it is supported.

        One that SS3 lacks stops the reading, since what follows it in the file is unknown.
        """
        option = OPTIONS[family].get(code)
        if option is None:
            known = ", ".join(str(code) for code in OPTIONS[family] if isinstance(code, int))
            raise place.error(f"{family} {code} is not an SS3 option; the choices are {known}")
        self.used.setdefault((family, code), place)
        name = f"{family} {code} ({option.name})" if isinstance(code, int) else option.name
        if option.refused:
            self.refusals.append(place.error(f"{name} is not supported: {option.refused}"))
        return not option.refused

    def note(self, text: str, place: FilePlace) -> None:
        """Something that the user should know. The same text is said once, at its first place."""
        places = self._notes.setdefault(text, [])
        if place not in places:
            places.append(place)

    def warn(self) -> None:
        for text, places in self._notes.items():
            more = f" and {len(places) - 1} more" if len(places) > 1 else ""
            warnings.warn(f"{places[0]}{more}: {text}", InputWarning, stacklevel=3)
