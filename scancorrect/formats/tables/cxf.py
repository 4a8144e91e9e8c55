"""CxF3 (ISO 17972), the XML of X-Rite's programs: .cxf, .mxf, .txf and .pxf.

Each Object has colour values, which point to a ColorSpecification for their wavelengths, light and observer.
i1Profiler keeps a patch in several objects: a Target, and a measurement for each condition, M0 to M2.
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


def parse_cxf(text: str, source: str) -> Table:
    """The objects that have colours. Device values are left out: they are no scanner's readings."""
    root = _root(text, source)
    specifications = {found.get("Id"): found for found in root.iter("ColorSpecification")}
    measured = [found for found in root.iter("Object") if _values(found)]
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
    keywords = {"FORMAT": "CxF3"} | _conditions(measured, specifications, source)
    for key, tag in {"ORIGINATOR": "Creator", "DESCRIPTOR": "Description", "CREATED": "CreationDate"}.items():
        if value := root.findtext(f"FileInformation/{tag}", "").strip():
            keywords[key] = value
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
        element.tag = element.tag.rpartition("}")[2]
    if root.tag.lower() != "cxf":
        raise ScancorrectError(f"{source}: this is XML, but not CxF. Export the data as CxF3 or CGATS.")
    return root


def _values(patch: Element) -> list[Element]:
    return [value for value in patch.iterfind("ColorValues/*") if value.tag in (*_COORDINATES, *_SPECTRA)]


def _record(
    patch: Element, number: int, specifications: dict[str | None, Element], source: str
) -> dict[str, str]:
    tags = {tag.get("Name"): tag.get("Value", "") for tag in patch.iterfind("TagCollection/Tag")}
    record = {
        "SAMPLE_NAME": tags.get("SampleName") or patch.get("Name", ""),
        "SAMPLE_ID": tags["SampleID"] if tags.get("SampleID", "").isdigit() else str(number),
    }
    values = _values(patch)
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


def _conditions(
    patches: list[Element], specifications: dict[str | None, Element], source: str
) -> dict[str, str]:
    """The light and observer of each patch's first colour, as CGATS keywords."""
    firsts = (
        next((value for value in _values(patch) if value.tag in _COORDINATES), None) for patch in patches
    )
    used = {value.get("ColorSpecification") for value in firsts if value is not None}
    conditions = {
        tuple(
            specifications[key].findtext(f"TristimulusSpec/{tag}", "") for tag in ("Illuminant", "Observer")
        )
        for key in used & specifications.keys()
    }
    if len(conditions) > 1:
        raise ScancorrectError(
            f"{source}: the colours are under several lights or observers. Export them all under D50 and 2°."
        )
    return (
        dict(zip(("ILLUMINATION_NAME", "OBSERVER_ANGLE"), conditions.pop(), strict=True))
        if conditions
        else {}
    )
