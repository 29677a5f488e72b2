"""GenX case folders."""

from cebd.importers.genx import import_case
from cebd.importers.source import ImportedSource

_source = ImportedSource(import_case)
summarise, load = _source.summarise, _source.load
