from .calibration.calibration import Calibration as Calibration
from .calibration.storage import load as load
from .errors import ScancorrectError as ScancorrectError
from .errors import ScancorrectWarning as ScancorrectWarning
from .version import __version__ as __version__
from .workflows.calibrate import calibrate as calibrate
from .workflows.correct import correct_files as correct_files
