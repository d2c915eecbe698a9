"""scikit-build-core, with CUDA's headers from PyPI on a machine that has a GPU and no toolkit."""

import ctypes
import shutil

from scikit_build_core import build
from scikit_build_core.build import (
    build_sdist,
    build_wheel,
    get_requires_for_build_sdist,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_wheel",
]


def has_nvidia_driver() -> bool:
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return False
    return True


def get_requires_for_build_wheel(
    config_settings: dict[str, str | list[str]] | None = None,
) -> list[str]:
    wanted: list[str] = build.get_requires_for_build_wheel(config_settings)
    if has_nvidia_driver() and not shutil.which("nvcc"):
        wanted += ["nvidia-cuda-runtime-cu12", "nvidia-cuda-nvrtc-cu12"]
    return wanted
