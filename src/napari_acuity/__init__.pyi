from .batch.run_batch import run_batch
from .core.acquisition import Acquisition
from .core.errors import AcuityError, AcuityWarning, CancelledError, FileError, InputError
from .core.optics import Optics
from .io.reading import read
from .io.writing import write
from .maps.blur.blur_map import BlurMap, blur_map
from .maps.defocus.defocus_map import DefocusMap, defocus_map
from .metrics.best_plane import BestPlane, best_plane
from .metrics.definitions.jnd import ViewingConditions
from .metrics.evaluation.evaluate import Evaluation, evaluate
from .metrics.scoring import score, scores, sharpness_map
from .restoration.deblurring.blind.estimate_psf import estimate_psf
from .restoration.deblurring.deblur import Deblurred, deblur
from .restoration.deblurring.deconvolution import deconvolve
from .restoration.denoising.tuning import Tuned, denoise, tune
from .restoration.superresolution.super_resolve import super_resolve
from .restoration.turbulence.deturbulate import Deturbulated, deturbulate
from .restoration.volumes.deconvolve_volume import DeconvolvedVolume, deconvolve_volume
from .screening.check_focus import check_focus
from .screening.focus_map import FocusMap, focus_map
from .screening.planes_in_focus import PlanesInFocus, planes_in_focus
from .stacking.align_stack import AlignedStack, align_stack
from .stacking.alignment.transforms import Alignment
from .stacking.focus_stack import FocusStack, focus_stack
from .stacking.surface.height import HeightMap, height_map
from .stacking.surface.projection import project
from .stacking.surface.retouching import retouch
from .stacking.verdict import Verdict

__version__: str

__all__ = [
    "Acquisition",
    "AcuityError",
    "AcuityWarning",
    "AlignedStack",
    "Alignment",
    "BestPlane",
    "BlurMap",
    "CancelledError",
    "Deblurred",
    "DeconvolvedVolume",
    "DefocusMap",
    "Deturbulated",
    "Evaluation",
    "FileError",
    "FocusMap",
    "FocusStack",
    "HeightMap",
    "InputError",
    "Optics",
    "PlanesInFocus",
    "Tuned",
    "Verdict",
    "ViewingConditions",
    "align_stack",
    "best_plane",
    "blur_map",
    "check_focus",
    "deblur",
    "deconvolve",
    "deconvolve_volume",
    "defocus_map",
    "denoise",
    "deturbulate",
    "estimate_psf",
    "evaluate",
    "focus_map",
    "focus_stack",
    "height_map",
    "planes_in_focus",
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
