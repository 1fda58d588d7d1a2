"""How something was made: a command, and the commands that made the files that it read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from analysis.io.history import History
from viewer.model.marks import mark_of


@dataclass(frozen=True)
class Missing:
    """Stands for ``what`` is in no file and cannot be made by a command."""

    what: str
    advice: str = "save it, open that file and run the analysis again"

    def sentence(self) -> str:
        """Why the commands cannot be run, and what to do."""
        return f"No command can make {self.what}; {self.advice}."


@dataclass(frozen=True)
class Joined:
    """One word with paths in it, such as ``faces=faces.txt``."""

    parts: tuple[str | Path, ...]


@dataclass(frozen=True)
class Made:
    """The file that ``step`` writes under ``flag``, or the file ``name`` in that folder. With a
    ``side``, its name begins with that."""

    step: "Step"
    flag: str
    name: str = ""
    side: str = ""


Word = str | Path | Joined | Made | Missing


@dataclass(frozen=True, eq=False)
class Step:
    """One command: its ``words`` after ``surfscope``, and by flag a name for each of its
    ``outputs``, the main one first. If ``sided``, it writes a file for each hemisphere.
    ``marks`` tell the files that it names, as they were when it was made."""

    words: tuple[Word, ...]
    outputs: Mapping[str, str] = field(default_factory=dict)
    sided: bool = False
    marks: Mapping[Path, str] | None = None

    def __post_init__(self) -> None:
        if self.marks is None:
            parts = (x for w in self.words for x in (w.parts if isinstance(w, Joined) else [w]))
            marks = {x: mark for x in parts if isinstance(x, Path) and (mark := mark_of(x))}
            object.__setattr__(self, "marks", marks)

    def writes(self, *names: str, flag: str = "-o", sided: bool = True) -> "Origin":
        """The origin of what is in its file ``flag``, or in the files ``names`` of that folder."""
        return Origin(self, flag, names or ("",), sided and self.sided)

    def history(self, outputs: Mapping[str, str] | None = None) -> History:
        """The commands that lead up to this one, and this one with these ``outputs``; by default
        with its main one."""
        script = _Script()
        words = script.spell(self)
        script.commands.append((words, _main_output(self) if outputs is None else dict(outputs)))
        return script.history()


@dataclass(frozen=True)
class Origin:
    """Where ``step`` writes a layer, or a part of a run."""

    step: Step
    flag: str
    names: tuple[str, ...]
    sided: bool

    def files(self, side: str = "") -> list[Made]:
        """Those of one hemisphere, for a later command to name."""
        return [Made(self.step, self.flag, name, side if self.sided else "") for name in self.names]

    def history(self) -> History:
        """The commands that write it."""
        return self.step.history(_main_output(self.step) | {self.flag: self._output})

    def where(self) -> str:
        """The files that it is in once those commands have run."""
        sides = ("lh", "rh") if self.sided else ("",)
        names = [_file_name(self._output, name, side) for name in self.names for side in sides]
        more = f" and {len(names) - 2} more" if names[2:] else ""
        return (", " if more else " and ").join(names[:2]) + more

    @property
    def _output(self) -> str:
        return self.step.outputs[self.flag]


@dataclass(frozen=True)
class Origins:
    """The origins of what is neither a layer nor in a file: a volume, its registration matrix or
    its motion, or the mesh of a hemisphere. Each is known by its identity."""

    known: tuple[tuple[object, Origin], ...] = ()

    def of(self, part: object) -> Origin | None:
        """None if it is not known."""
        return next((origin for other, origin in self.known if other is part), None)

    def adding(self, part: object, origin: Origin) -> "Origins":
        """These and one more."""
        return Origins(((part, origin), *self.known))


def _main_output(step: Step) -> dict[str, str]:
    return dict(list(step.outputs.items())[:1])


def _file_name(output: str, name: str, side: str) -> str:
    folder, _, file = f"{output}/{name}".removesuffix("/").rpartition("/")
    file = f"{side}.{file}" if side else file
    return f"{folder}/{file}" if folder else file


class _Script:
    """Puts steps in order, each once, and numbers the files that pass between them."""

    def __init__(self) -> None:
        self.commands: list[tuple[tuple[str, ...], dict[str, str]]] = []
        self._numbers: dict[Step, int] = {}
        self._gaps: dict[str, None] = {}

    def history(self) -> History:
        commands = [
            (*words, *(word for output in outputs.items() for word in output))
            for words, outputs in self.commands
        ]
        return History(tuple(commands), tuple(self._gaps))

    def spell(self, step: Step) -> tuple[str, ...]:
        for path, mark in (step.marks or {}).items():
            if (now := mark_of(path)) != mark:
                fate = "has changed since" if now else "is no longer there"
                self._gaps[f"They need {path.absolute()}, which {fate}."] = None
        return tuple(self._text(word) for word in step.words)

    def _text(self, word: Word) -> str:
        if isinstance(word, Missing):
            self._gaps[word.sentence()] = None
            return f"<{word.what}>"
        if isinstance(word, Joined):
            return "".join(map(self._text, word.parts))
        if isinstance(word, Made):
            return _file_name(self._output(word.step, word.flag), word.name, word.side)
        return str(word.absolute()) if isinstance(word, Path) else word

    def _output(self, step: Step, flag: str) -> str:
        if step not in self._numbers:
            words = self.spell(step)
            if words not in (known := [earlier for earlier, _ in self.commands]):
                known.append(words)
                self.commands.append((words, {}))
            self._numbers[step] = known.index(words)
        number = self._numbers[step]
        outputs = self.commands[number][1]
        for wanted in (*_main_output(step), flag):
            outputs[wanted] = f"step{number + 1}-{step.outputs[wanted]}"
        return outputs[flag]
