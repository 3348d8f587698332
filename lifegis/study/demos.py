"""The sample studies."""

from os import PathLike
from pathlib import Path

from lifegis.errors import InputError, OutputError
from lifegis.messages import Language, Message, listing, suggest
from lifegis.output.files.failures import cause_of

_PACKAGE = Path(__file__).parent.parent
_STUDY = "study.toml"
# The same study in each language.
_STUDIES = {"en": _STUDY, "ja": "study.ja.toml"}


def copy_demo(name: str, folder: str | PathLike[str] | None = None, *, language: Language = "en") -> Path:
    """Copy a sample study with its data, which are synthetic. No file of the user's is replaced.

    Parameters
    ----------
    name
        "water", "supply", "gas", "plant", "rail" or "design".
    folder
        Where to copy it; by default `lifegis-demo/NAME`.
    language
        Of the study's title, names and comments, and so of its results: `en` or `ja`.

    Returns
    -------
    Path
        The copy's study file.
    """
    if language not in _STUDIES:
        raise InputError(Message("resistance.unknown_language", language=language))
    target = Path("lifegis-demo", name) if folder is None else Path(folder)
    contents = {path.name: path.read_bytes() for path in _files_of(name)}
    studies = {each: contents.pop(file) for each, file in _STUDIES.items()}
    contents[_STUDY] = studies[language]
    try:
        found = {file: (target / file).read_bytes() for file in contents if (target / file).exists()}
        edited = [file for file, content in found.items() if content not in (contents[file], *studies.values())]
        if edited:
            raise InputError(
                Message("commands.demo_edited", folder=target, files=listing(edited), study=target / _STUDY)
            )
        target.mkdir(parents=True, exist_ok=True)
        for file, content in contents.items():
            if found.get(file) != content:
                (target / file).write_bytes(content)
    except OSError as error:
        raise OutputError(Message("commands.demo_uncopied", folder=target, cause=cause_of(error))) from error
    return target / _STUDY


def _files_of(name: str) -> list[Path]:
    """The files of a demo. A wheel carries the samples inside the package, and a checkout has them beside it."""
    home = _PACKAGE / "sample_data"
    if not home.is_dir():
        home = _PACKAGE.parent / "sample_data"
    demos = sorted(path.parent.name for path in home.glob(f"*/{_STUDY}"))
    if name not in demos:
        raise InputError(Message("commands.no_such_demo", name=name, hint=suggest(name, demos)))
    return sorted(path for path in (home / name).iterdir() if path.is_file())
