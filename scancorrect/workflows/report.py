"""Writes the HTML page on a calibration or a verification."""

from scancorrect.calibration.calibration import Calibration
from scancorrect.calibration.verification import Verification
from scancorrect.files import PathLike, whole_file
from scancorrect.report.page import ScanView, calibration_page, verification_page
from scancorrect.workflows.target import Target

__all__ = ["write_report"]


def write_report(path: PathLike, result: Calibration | Verification, target: Target | None = None) -> None:
    """Write the page, whole or not at all. With the `target` that `result` came from, it shows the scan."""
    scan = None
    if target is not None and target.image is not None and target.outlines is not None:
        scan = ScanView(target.image, target.outlines)
    page = (
        verification_page(result, scan)
        if isinstance(result, Verification)
        else calibration_page(result, scan)
    )
    with whole_file(path) as partial:
        partial.write_text(page, encoding="utf-8")
