"""A scene file's steps, origins and findings, to and from JSON."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from weakref import ref

from viewer.model.charts import Chart, Mark
from viewer.model.findings import Finding, Sheet, Table
from viewer.model.origin import Joined, Made, Missing, Origin, Step, Word

Entry = dict[str, Any]


class FindingWriter:
    """Collects ``steps``, each after those that it refers to. ``file`` names a path."""

    def __init__(self, file: Callable[[Path], str]) -> None:
        self._file = file
        self.steps: list[Entry] = []
        self._numbers: dict[Step, int] = {}

    def origin(self, origin: Origin | None) -> Entry | None:
        """With its step as a number."""
        return None if origin is None else vars(origin) | {"step": self._step(origin.step)}

    def finding(
        self, finding: Finding, layers: Sequence[object], volumes: Sequence[object]
    ) -> Entry:
        """With its step as a number, and what it was run on by its place in these lists."""

        def chosen(value: Any) -> Any:
            if isinstance(value, list):
                return [chosen(item) for item in value]
            if isinstance(value, ref):
                for kind, known in (("layer", layers), ("volume", volumes)):
                    if value() in known:
                        return {kind: known.index(value())}
                return None
            return self._word(value) if isinstance(value, Path) else value

        views = [asdict(view) for view in finding.views]
        parts = {"whole": asdict(finding.whole), "views": views, "step": self._step(finding.step)}
        return vars(finding) | parts | {"chosen": {k: chosen(v) for k, v in finding.chosen.items()}}

    def _step(self, step: Step) -> int:
        if step not in self._numbers:
            words = [self._word(word) for word in step.words]
            self._numbers[step] = len(self.steps)
            marks = [[self._word(path), mark] for path, mark in (step.marks or {}).items()]
            self.steps.append(vars(step) | {"words": words, "marks": marks})
        return self._numbers[step]

    def _word(self, word: Word) -> str | Entry:
        if isinstance(word, Path):
            name = self._file(word)
            return {"path": name} | ({"absolute": str(word.absolute())} if name[:2] == ".." else {})
        if isinstance(word, Joined):
            return {"joined": [self._word(part) for part in word.parts]}
        if isinstance(word, Made):
            return {"made": vars(word) | {"step": self._step(word.step)}}
        return {"missing": vars(word)} if isinstance(word, Missing) else word


class FindingReader:
    """Reads what ``FindingWriter`` wrote. ``file`` finds a path by its name."""

    def __init__(self, steps: list[Entry], file: Callable[[str], Path]) -> None:
        self._file = file
        self._steps: list[Step] = []
        for entry in steps:
            words = tuple(self._word(word) for word in entry["words"])
            outputs = {flag: _plain_name(name) for flag, name in entry["outputs"].items()}
            marks = {self._word(path): str(mark) for path, mark in entry.get("marks", [])}
            self._steps.append(Step(words, outputs, bool(entry["sided"]), marks))

    def origin(self, entry: Entry | None) -> Origin | None:
        """None stays None."""
        if entry is None:
            return None
        step, names = self._writer(entry), tuple(map(str, entry["names"]))
        return Origin(step, entry["flag"], names, bool(entry["sided"]))

    def finding(self, entry: Entry, layers: Sequence[object], volumes: Sequence[object]) -> Finding:
        """With its tables and plots. The lists are as the writer's, with None for what is lost."""

        def chosen(value: Any) -> Any:
            if isinstance(value, list):
                return [chosen(item) for item in value]
            if not isinstance(value, dict):
                return value
            if "path" in value:
                return self._word(value)
            found = layers[value["layer"]] if "layer" in value else volumes[value["volume"]]
            return None if found is None else ref(found)

        views = [_sheet(view) for view in entry["views"]]
        return Finding(
            sentence=str(entry["sentence"]),
            cautions=[str(text) for text in entry["cautions"]],
            whole=_sheet(entry["whole"]),
            views=views,
            shown=max(min(int(entry["shown"]), len(views) - 1), 0),
            details=str(entry["details"]),
            simulated=bool(entry["simulated"]),
            step=self._steps[entry["step"]],
            options=dict(entry["options"]),
            chosen={key: chosen(value) for key, value in entry.get("chosen", {}).items()},
        )

    def _writer(self, entry: Entry) -> Step:
        step: Step = self._steps[entry["step"]]
        if entry["flag"] not in step.outputs:
            raise ValueError(f"a step has no output {entry['flag']}")
        return step

    def _word(self, entry: str | Entry) -> Any:
        if isinstance(entry, str):
            return entry
        if "path" in entry:
            # A file outside the scene's folder stays behind when that is moved.
            places = self._file(entry["path"]), Path(str(entry.get("absolute", entry["path"])))
            is_left = places[1].is_absolute() and places[1].exists() and not places[0].exists()
            return places[1] if is_left else places[0]
        if "joined" in entry:
            return Joined(tuple(self._word(part) for part in entry["joined"]))
        if "made" in entry:
            made = entry["made"]
            return Made(self._writer(made), made["flag"], str(made["name"]), str(made["side"]))
        return Missing(str(entry["missing"]["what"]), str(entry["missing"]["advice"]))


def _plain_name(name: str) -> str:
    """Copied commands write only in the folder that they are run in."""
    if not name or Path(name).name != name or name == "..":
        raise ValueError(f"a step writes to {name!r}")
    return name


def _sheet(entry: Entry) -> Sheet:
    tables = [Table(x["rows"], dict(x["columns"]), str(x["help"])) for x in entry["tables"]]
    charts = [
        Chart(**chart | {"marks": [Mark(**mark) for mark in chart["marks"]]})
        for chart in entry["charts"]
    ]
    texts = {key: str(entry[key]) for key in ("title", "sentence", "note")}
    return Sheet(**texts, tables=tables, charts=charts)
