"""Measures of shaking, and their units."""

from lifegis.ground.quantities import Quantity, between, scale
from lifegis.hazard.jma_classes import may_be_codes, read_classes
from lifegis.messages import Message

GAL_PER_G = 980.665
CM_PER_INCH = 2.54

PGA = Quantity(
    name="pga",
    units={
        "gal": scale(1),
        "cm/s2": scale(1),
        "m/s2": scale(100),
        "g": scale(GAL_PER_G),
        "%g": scale(GAL_PER_G / 100),
    },
    valid=between(0, 5000),
    expected=Message("hazard.expected_pga"),
    zero_is_doubtful=True,
)
PGV = Quantity(
    name="pgv",
    units={"cm/s": scale(1), "kine": scale(1), "m/s": scale(100), "in/s": scale(CM_PER_INCH)},
    valid=between(0, 600),
    expected=Message("hazard.expected_pgv"),
    zero_is_doubtful=True,
)
INTENSITY = Quantity(
    name="intensity",
    units={"jma": scale(1)},
    valid=between(0, 7.5),
    expected=Message("hazard.expected_intensity"),
    read_words=read_classes,
    may_be_codes=may_be_codes,
    zero_is_doubtful=True,
)
PGD = Quantity(
    name="pgd",
    units={"cm": scale(1), "m": scale(100), "mm": scale(0.1), "inch": scale(CM_PER_INCH)},
    valid=between(0, 3000),
    expected=Message("hazard.expected_pgd"),
)
PGD_PROBABILITY = Quantity(
    name="pgd_probability",
    units={"fraction": scale(1), "%": scale(0.01)},
    valid=between(0, 1),
    expected=Message("hazard.expected_probability"),
)
