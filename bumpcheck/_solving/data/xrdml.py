"""Malvern Panalytical's XRDML, versions 1 and 2."""

from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from bumpcheck._solving.data.points import Points
from bumpcheck._solving.data.records import is_number


def read_xrdml(text: str) -> Points:
    if "<!ENTITY" in text:
        raise ValueError("XRDML defines no entities, and this file does")
    try:
        scans = ElementTree.fromstring(text.lstrip()).findall(".//{*}scan/{*}dataPoints")
    except ElementTree.ParseError as error:
        raise ValueError(f"not valid XML: {error}") from None
    if not scans:
        raise ValueError("the file holds no scan")
    first, *others = scans
    points = _scan(first)
    if others:
        return points._replace(notes=(f"only the first of {len(scans)} scans was read",))
    return points


def _scan(scan: ElementTree.Element) -> Points:
    raw = _numbers(scan, "counts")
    stored = raw if len(raw) else _numbers(scan, "intensities")
    size = len(stored)
    if not size:
        raise ValueError("the first scan has no counts")
    attenuation = _factors(scan, size, "beamAttenuationFactors", "commonBeamAttenuationFactor")
    times = _factors(scan, size, "countingTimes", "commonCountingTime")
    # <counts> are as the detector saw them; <intensities> already allow for the attenuator.
    detected = stored if len(raw) else stored / attenuation
    scale = attenuation * (times.max() / times)
    if len(raw):
        scale *= _factors(scan, size, "divergenceCorrections", "commonDivergenceCorrection")
    return Points(_angles(scan, size), detected * scale, np.sqrt(np.maximum(detected, 1)) * scale)


def _angles(scan: ElementTree.Element, size: int) -> NDArray[np.float64]:
    axis = scan.find("{*}positions[@axis='2Theta']")
    if axis is not None and axis.get("unit", "deg") == "deg":
        listed = _numbers(axis, "listPositions")
        ends = [*_numbers(axis, "startPosition"), *_numbers(axis, "endPosition")]
        if len(listed) == size:
            return listed
        if len(listed):
            raise ValueError(f"the first scan has {len(listed)} angles for {size} counts")
        if len(ends) == 2:
            return np.linspace(ends[0], ends[1], size)
    raise ValueError("the first scan does not run over 2Theta in degrees")


def _factors(scan: ElementTree.Element, size: int, each: str, common: str) -> NDArray[np.float64]:
    for tag, expected in (each, size), (common, 1):
        values = _numbers(scan, tag)
        if len(values) == expected and values.min() > 0:
            return np.broadcast_to(values, size)
        if len(values):
            raise ValueError(f"<{tag}> should hold positive numbers, {expected} in all")
    return np.ones(size)


def _numbers(parent: ElementTree.Element, tag: str) -> NDArray[np.float64]:
    words = parent.findtext("{*}" + tag, "").split()
    for word in words:
        if not is_number(word):
            raise ValueError(f"{word!r:.40} in <{tag}> is not a number")
    return np.array(words, dtype=float)
