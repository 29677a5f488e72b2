"""What `cebd.sources` needs of a format that is imported as a `Case`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from cebd.importers.draft import Imported
from cebd.model.summary import summarise_case
from cebd.options import CaseOptions
from cebd.sources import fingerprint
from cebd.sources.summary import Summary
from cebd.study import Study


@dataclass(frozen=True)
class ImportedSource:
    import_case: Callable[[Path, CaseOptions], Imported]

    def summarise(self, path: Path, options: CaseOptions) -> Summary:
        summary = summarise_case(self.import_case(path, options).case, options)
        return replace(summary, ignores=frozenset({"weather_years"}))

    def load(self, path: Path, options: CaseOptions) -> Study:
        imported = self.import_case(path, options)
        from cebd.model.build import build_study  # Pyomo is slow to import: check the case first

        return build_study(imported.case, options, fingerprint(path, imported.files))
