"""The experiment files that ship with the package."""

from pathlib import Path


def examples() -> dict[str, str]:
    """The text of each, by name."""
    package = Path(__file__).parent.parent
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {file.stem: file.read_text(encoding="utf-8") for file in sorted(folder.glob("*.toml"))}
