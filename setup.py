"""Build the Cython kernels. Everything else is declared in pyproject.toml.

GMCOP_OPENMP=0 builds without OpenMP and GMCOP_OPENMP=1 insists on it. By default it is used if the
compiler has it. GMCOP_DEBUG=1 keeps the symbols and optimises less, for the sanitizers.
"""

import os
import sysconfig
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

KERNELS = Path("gmcop", "_kernels")

# Lanes and flags of each vectorised build. Only these modules get processor-specific flags, and
# each is imported only after the processor has been asked, so a wheel runs on any machine.
INSTRUCTION_SETS = {
    "scalar": (1, []),
    "baseline": (2, []),
    "avx2": (4, ["-mavx2", "-mfma"]),
    "avx512": (8, ["-mavx2", "-mfma", "-mavx512f", "-mavx512dq"]),
}

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
}

OPENMP_PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"


def extensions() -> list[Extension]:
    """Return one extension for each .pyx file that this platform can use."""
    # Windows names the same processors win-amd64, and its compiler has no vector types.
    has_avx = sysconfig.get_platform().endswith("x86_64")
    found = []
    for source in sorted(KERNELS.rglob("*.pyx")):
        lanes, flags = INSTRUCTION_SETS.get(source.stem, (1, []))
        if flags and not has_avx:
            continue
        found.append(
            Extension(
                ".".join(source.with_suffix("").parts),
                [source.as_posix()],
                include_dirs=[KERNELS.as_posix()],
                depends=[header.as_posix() for header in KERNELS.glob("*.h")],
                define_macros=[("GMCOP_LANES", str(lanes))],
                extra_compile_args=list(flags),
            )
        )
    return found


class BuildKernels(build_ext):
    """Translate the Cython sources, and add the flags that this compiler accepts."""

    def build_extensions(self) -> None:
        """Compile every kernel."""
        is_msvc = self.compiler.compiler_type == "msvc"
        level = ["-O1", "-g"] if os.environ.get("GMCOP_DEBUG") == "1" else ["-O3", "-g0"]
        optimise = [] if is_msvc else [*level, "-fno-math-errno", "-fno-wrapv"]
        openmp = self.openmp_flags("/openmp" if is_msvc else "-fopenmp")
        translated = cythonize(
            extensions(), build_dir="build/cython", compiler_directives=DIRECTIVES
        )
        sources = {extension.name: extension.sources for extension in translated}
        for extension in self.extensions:
            extension.sources = sources[extension.name]
            extension.extra_compile_args += optimise + openmp
            extension.extra_link_args += [] if is_msvc else openmp
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()

    def openmp_flags(self, flag: str) -> list[str]:
        """Return ``[flag]`` if a program builds with it, else no flags."""
        wanted = os.environ.get("GMCOP_OPENMP")
        if wanted == "0":
            return []
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(OPENMP_PROBE)
            try:
                objects = self.compiler.compile([str(probe)], folder, extra_postargs=[flag])
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=[flag])
            except (CompileError, LinkError):
                if wanted == "1":
                    raise
                self.warn("the compiler has no OpenMP: gmcop will run on one thread")
                return []
        return [flag]


subpackages = [".".join(path.parent.parts) for path in Path("gmcop").rglob("__init__.py")]

setup(
    packages=[*sorted(subpackages), "gmcop.templates"],
    package_dir={"gmcop": "gmcop", "gmcop.templates": "templates"},
    ext_modules=extensions(),
    cmdclass={"build_ext": BuildKernels},
)
