"""Longitudes and latitudes in degrees, minutes and seconds, however they are typed."""

import re

import numpy as np

from lifegis.arrays import Floats
from lifegis.readers.text import normalise

_SIXTY = 60
# These come before NFKC, which would turn some into letters or spaces.
_LOOKALIKES = str.maketrans(
    {
        **dict.fromkeys("º˚゜ﾟ度", "°"),
        **dict.fromkeys("′’‘´`＇分", "'"),
        **dict.fromkeys("″”“〃＂秒", '"'),
        "−": "-",
    }
)
_HEMISPHERE = r"[nsew]|北緯|南緯|東経|西経"
_BELOW_ZERO = ("s", "w", "南緯", "西経", "-")
_NUMBER = r"\d+(?:[.,]\d+)?"
_DEGREES = r"(?P<degrees>\d{1,3})"
_FORMS = [
    re.compile(rf"(?P<before>{_HEMISPHERE}|[+-])? ?{form} ?(?P<after>{_HEMISPHERE})?")
    for form in (
        # 32°30'10.8", 32d30m10.8s and 32°30.18'. Surveyors put the decimals after the mark: 32°30'10"8.
        rf"{_DEGREES} ?(?:°|d|deg) ?(?P<minutes>{_NUMBER}) ?(?:'|min|m)?"
        rf"""(?:(?<!\d) ?(?P<seconds>{_NUMBER}) ?(?:"|''|sec)?(?:(?<=["'])\.?(?P<decimals>\d+))?)?""",
        # 32:30:10.8, 32 30 10.8, 32-30-10.8 and 32.30.10.8.
        rf"{_DEGREES}(?P<gap>[ :/_.-])(?P<minutes>\d\d?)(?P=gap)(?P<seconds>\d\d?(?:[.,]\d+)?)",
        rf"{_DEGREES}(?::| (?=\d\d?[.,]))(?P<minutes>{_NUMBER})",
        r"(?P<degrees>\d{1,3}(?:[.,]\d+)?) ?°?",
    )
]
# After an m for minutes, an s is for seconds and not for the south.
_S_FOR_SECONDS = re.compile(r"(m ?[\d.,]+ ?)s(?!ec)")


def parse_angle(value: object) -> float:
    """An angle in degrees, or NaN for text that is none."""
    text = _S_FOR_SECONDS.sub(r'\1"', normalise(str(value).translate(_LOOKALIKES)).removeprefix("'"))
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if match is None:
        return np.nan
    parts = {name: part.replace(",", ".") for name, part in match.groupdict().items() if part}
    if "decimals" in parts:
        parts["seconds"] += "." + parts["decimals"]
    if parts.get("seconds", "").count(".") > 1 or ("seconds" in parts and "." in parts["minutes"]):
        return np.nan
    degrees, minutes, seconds = (np.array([float(parts.get(name, 0))]) for name in ("degrees", "minutes", "seconds"))
    size = float(add_up(degrees, minutes, seconds)[0])
    return -size if parts.get("before") in _BELOW_ZERO or parts.get("after") in _BELOW_ZERO else size


def add_up(degrees: Floats, minutes: Floats, seconds: Floats) -> Floats:
    """Angles from their parts, with the sign of the degrees. It is NaN where a part is impossible.

    Rounding may leave 60 seconds, but never 60 minutes.
    """
    is_possible = (minutes >= 0) & (minutes < _SIXTY) & (seconds >= 0) & (seconds <= _SIXTY)
    size = np.abs(degrees) + minutes / _SIXTY + seconds / _SIXTY**2
    return np.where(is_possible, np.copysign(size, degrees), np.nan)


def unpack_angles(packed: Floats) -> Floats:
    """Angles whose digits are run together, as 1303621.6 for 130°36′21.6″."""
    degrees, rest = np.divmod(np.abs(packed).round(6), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    return add_up(np.copysign(degrees, packed), minutes, seconds)
