"""CxF3 (ISO 17972), the XML of X-Rite's programs: .cxf, .mxf, .txf and .pxf.

Each Object has colour values, which point to a ColorSpecification for their wavelengths, light and observer.
i1Profiler keeps a patch in several objects: a Target, and a measurement for each condition, M0 to M2.
LaserSoft writes Colour for Color throughout, and it and others write ColorIEXYZ for ColorCIEXYZ.
"""

import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from scancorrect.errors import ScancorrectError
from scancorrect.formats.tables.table import MOST_COLUMNS, Table, shown

__all__ = ["parse_cxf"]

_MOST_TAGS = 1_000_000
_COORDINATES = {
    "ColorCIELab": {"L": "LAB_L", "A": "LAB_A", "B": "LAB_B"},
    "ColorCIELCh": {"L": "LCH_L", "C": "LCH_C", "H": "LCH_H"},
    "ColorCIEXYZ": {"X": "XYZ_X", "Y": "XYZ_Y", "Z": "XYZ_Z"},
}
_SPECTRA = ("ReflectanceSpectrum", "TransmittanceSpectrum")
_KEYWORDS = {"ORIGINATOR": "Creator", "DESCRIPTOR": "Description", "CREATED": "CreationDate"}

_Specifications = dict[str | None, Element]


def parse_cxf(text: str, source: str) -> Table:
    """The objects that have colours. Device values are left out: they are no scanner's readings."""
    root = _root(text, source)
    specifications = {found.get("Id"): found for found in root.iter("ColorSpecification")}
    measured = [found for found in root.iter("Object") if _values(found, specifications)]
    if not measured:
        raise ScancorrectError(
            f"{source}: this CxF file has no spectra, L*a*b* or XYZ in the layout of CxF3. "
            "Export the chart's measurements as CxF3 or CGATS."
        )
    kinds = list(dict.fromkeys(found.get("ObjectType", "") for found in measured))
    notes: tuple[str, ...] = ()
    if sum("Measurement" in kind for kind in kinds) > 1:
        kind = next(kind for kind in kinds if "Measurement" in kind)
        measured = [found for found in measured if found.get("ObjectType") == kind]
        notes = (f"Of the file's measurement conditions, {shown(kind)} was read.",)

    records = [_record(found, number, specifications, source) for number, found in enumerate(measured, 1)]
    fields = [name for name in records[0] if all(name in record for record in records)]
    if len(fields) < max(map(len, records)):
        notes += ("Values that only some of the objects have were left out.",)
    keywords = _header(root) | {"FORMAT": "CxF3"} | _conditions(measured, specifications, source)
    return Table(
        source, fields, [[record[name] for name in fields] for record in records], (), keywords, notes
    )


def _root(text: str, source: str) -> Element:
    if text.count("<") > _MOST_TAGS:
        raise ScancorrectError(f"{source}: more than {_MOST_TAGS:,} XML tags. Split the file.")
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text.lstrip()), forbid_dtd=True)
    except DefusedXmlException as error:
        raise ScancorrectError(
            f"{source}: this has a DOCTYPE, which a web page has and CxF does not. "
            "Download or export the data file itself."
        ) from error
    except ParseError as error:
        raise ScancorrectError(
            f"{source}: the XML is cut short or damaged ({error}). Export it again."
        ) from error
    for element in root.iter():
        element.tag = _standard_name(element.tag)
        element.attrib = {_standard_name(name): value for name, value in element.items()}
    if root.tag.lower() != "cxf":
        raise ScancorrectError(f"{source}: this is XML, but not CxF. Export the data as CxF3 or CGATS.")
    return root


def _standard_name(name: str) -> str:
    return name.rpartition("}")[2].replace("Colour", "Color").replace("ColorIEXYZ", "ColorCIEXYZ")


def _header(root: Element) -> dict[str, str]:
    """The file's description as CGATS keywords: a tag "28178_Material" is MATERIAL."""
    keywords = {
        re.sub(r"^\d+_", "", tag.get("Name", "")).upper(): tag.get("Value", "")
        for tag in root.iterfind("FileInformation/Tag")
    }
    keywords |= {key: root.findtext(f"FileInformation/{tag}", "") for key, tag in _KEYWORDS.items()}
    if root.find(".//TransmittanceSpectrum") is not None:
        keywords.setdefault("MEDIA_TYPE", "Transmission")
    return {key: value.strip() for key, value in keywords.items() if key and value.strip()}


def _viewing(value: Element, specifications: _Specifications) -> tuple[str, str]:
    """The light and the observer of a colour, as the file writes them."""
    specification = specifications.get(value.get("ColorSpecification"), Element(""))
    light, observer = (
        specification.findtext(f"TristimulusSpec/{tag}", "").strip() for tag in ("Illuminant", "Observer")
    )
    return light or "D50", observer or "2_Degree"


def _values(patch: Element, specifications: _Specifications) -> list[Element]:
    """An object's spectra, and its colours under one light and observer: D50 and 2° if it has those."""
    values = list(patch.iterfind("ColorValues/*"))
    viewings = {value: _viewing(value, specifications) for value in values if value.tag in _COORDINATES}
    best = min(viewings.values(), key=lambda pair: (pair[0] != "D50", pair[1][0] != "2"), default=None)
    colours = [value for value, viewing in viewings.items() if viewing == best]
    return colours + [value for value in values if value.tag in _SPECTRA]


def _record(patch: Element, number: int, specifications: _Specifications, source: str) -> dict[str, str]:
    tags = {tag.get("Name"): tag.get("Value", "") for tag in patch.iterfind("TagCollection/Tag")}
    record = {
        "SAMPLE_NAME": tags.get("SampleName") or patch.get("Name", ""),
        "SAMPLE_ID": tags["SampleID"] if tags.get("SampleID", "").isdigit() else str(number),
    }
    values = _values(patch, specifications)
    for value in reversed(values):
        for tag, name in _COORDINATES.get(value.tag, {}).items():
            record[name] = value.findtext(tag, "").strip()
    spectrum = next((value for value in values if value.tag in _SPECTRA), None)
    if spectrum is not None:
        specification = specifications.get(spectrum.get("ColorSpecification"), Element(""))
        grid = specification.find("MeasurementSpec/WavelengthRange")
        stated = ({} if grid is None else grid.attrib) | spectrum.attrib
        try:
            start, step = float(stated["StartWL"]), float(stated["Increment"])
        except (KeyError, ValueError):
            start = step = 0.0
        cells = (spectrum.text or "").split()
        if not (
            start >= 150 and step >= 0.1 and start + step * len(cells) <= 3000 and len(cells) < MOST_COLUMNS
        ):
            raise ScancorrectError(
                f"{source}: the spectrum of {shown(record['SAMPLE_NAME'])} has no usable StartWL and "
                "Increment. Export the file again with its ColorSpecification."
            )
        record |= {f"SPEC_{start + step * band:g}": cell for band, cell in enumerate(cells)}
    return record


def _conditions(patches: list[Element], specifications: _Specifications, source: str) -> dict[str, str]:
    """The light and observer of the patches' colours, as CGATS keywords."""
    values = (value for patch in patches for value in _values(patch, specifications))
    used = {_viewing(value, specifications) for value in values if value.tag in _COORDINATES}
    if len(used) > 1:
        raise ScancorrectError(
            f"{source}: the colours are under several lights or observers. Export them all under D50 and 2°."
        )
    return dict(zip(("ILLUMINATION_NAME", "OBSERVER_ANGLE"), used.pop(), strict=True)) if used else {}
