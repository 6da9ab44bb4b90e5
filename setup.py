"""Builds the compiled modules. Everything else is in pyproject.toml."""

import sys
from glob import glob

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

# No -march and no -ffast-math: a wheel must run on any processor, and give exact results.
FLAGS = (
    ["/O2", "/std:c11"]
    if sys.platform == "win32"
    else ["-O3", "-g0", "-fno-wrapv", "-ffp-contract=off"]
)


def extension(name, c_sources=()):
    return Extension(
        f"pcfgem.{name}",
        [f"src/pcfgem/{name.replace('.', '/')}.pyx", *c_sources],
        depends=sorted(glob("src/pcfgem/**/*.h", recursive=True)),
        include_dirs=["src/pcfgem", "src/pcfgem/_chart", numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS,
    )


setup(
    ext_modules=cythonize(
        [
            extension("_core"),
            extension("_graph"),
            extension("_scanner"),
            extension("_unary"),
            extension("_chart._kernels", sorted(glob("src/pcfgem/_chart/kernels/*.c"))),
            extension("_inference._prefixes"),
            extension("_inference._sampler"),
            extension("dependency._decoding"),
            extension("dependency._features"),
            extension("dependency._passes"),
            extension("dependency._tables"),
            extension("dyna._codec"),
            extension("dyna._machine"),
            extension("dyna._proofs"),
            extension("_perceptron"),
            extension("tagging._greedy"),
            extension("tagging._words"),
            extension("_viterbi._forest", ["src/pcfgem/_viterbi/scores.c"]),
        ],
        build_dir="build/cython",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": True}},
)
