from .batch.run_batch import run_batch
from .imaging.acquisition import Acquisition
from .imaging.errors import AcuityError, AcuityWarning, CancelledError, FileError, InputError
from .io.reading import read
from .io.writing import write
from .maps.blur import BlurMap, blur_map
from .maps.defocus import DefocusMap, defocus_map
from .metrics.best_plane import best_plane
from .metrics.evaluation import Evaluation, evaluate
from .metrics.jnd import ViewingConditions
from .metrics.scoring import score, scores, sharpness_map
from .restoration.deblurring.blind import estimate_psf
from .restoration.deblurring.deblur import Deblurred, deblur
from .restoration.deblurring.deconvolution import deconvolve
from .restoration.superresolution.super_resolve import super_resolve
from .restoration.tuning import Tuned, tune
from .restoration.turbulence.deturbulate import Deturbulated, deturbulate
from .stacking.align_stack import AlignedStack, align_stack
from .stacking.focus_stack import FocusStack, focus_stack
from .stacking.height import HeightMap, height_map
from .stacking.projection import project
from .stacking.retouching import retouch
from .stacking.transforms import Alignment
from .stacking.verdict import Verdict

__all__ = [
    "Acquisition",
    "AcuityError",
    "AcuityWarning",
    "AlignedStack",
    "Alignment",
    "BlurMap",
    "CancelledError",
    "Deblurred",
    "DefocusMap",
    "Deturbulated",
    "Evaluation",
    "FileError",
    "FocusStack",
    "HeightMap",
    "InputError",
    "Tuned",
    "Verdict",
    "ViewingConditions",
    "align_stack",
    "best_plane",
    "blur_map",
    "deblur",
    "deconvolve",
    "defocus_map",
    "deturbulate",
    "estimate_psf",
    "evaluate",
    "focus_stack",
    "height_map",
    "project",
    "read",
    "retouch",
    "run_batch",
    "score",
    "scores",
    "sharpness_map",
    "super_resolve",
    "tune",
    "write",
]
