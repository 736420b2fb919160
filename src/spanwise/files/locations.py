"""What MODEL means: a file, a folder, or a shipped scenario."""

from dataclasses import dataclass
from pathlib import Path

from spanwise.models.errors import InputError, listing, unknown

SCENARIOS = Path(__file__).parent.parent / "scenarios"
MODEL_FILE, INSPECTIONS_FILE = "model.toml", "inspections.csv"
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_TABLE_NAMES = {f"inspections{suffix}" for suffix in (*TABLE_SUFFIXES, ".txt")}


def tables_in(folder: Path) -> list[Path]:
    """A folder's own inspections, in whichever format."""
    return sorted(path for path in folder.glob("[iI]*") if path.name.casefold() in _TABLE_NAMES)


def scenarios() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(SCENARIOS.glob(f"*/{MODEL_FILE}"))}


@dataclass(frozen=True)
class Location:
    """`folder` is set when a whole folder was named; its inspections then belong to the model."""

    model: Path
    folder: Path | None = None

    @property
    def inspections(self) -> list[Path]:
        found = tables_in(self.folder) if self.folder else []
        if len(found) > 1:
            raise InputError(
                f"{self.folder}: {listing(path.name for path in found)} may hold the same results, which "
                f"would count twice. Keep one, or rename the others and add them with -i."
            )
        return found

    def table(self, name: Path) -> Path:
        """A shipped scenario's own tables can be named without their folder."""
        if self.folder and self.folder.parent == SCENARIOS and not name.exists():
            shipped = {
                key: path for path in sorted(self.folder.glob("*.csv")) for key in (path.name, path.stem)
            }
            return shipped.get(str(name), name)
        return name


def locate(model: str | Path) -> Location:
    path, shipped = Path(model), scenarios()
    if (path / MODEL_FILE).is_file():
        return Location(path / MODEL_FILE, path)
    if path.is_file():
        return Location(path)
    if str(model) in shipped:
        return Location(shipped[str(model)] / MODEL_FILE, shipped[str(model)])
    if path.is_dir():
        raise InputError(f"{path}: the folder has no {MODEL_FILE}. Name the model file itself.")
    raise InputError(f"{path}: no such file or folder, and an {unknown('scenario', model, shipped)}")
