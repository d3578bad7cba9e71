"""What this processor and this OpenMP runtime offer."""

import os

cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__)
    #define gmcop_has_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #define gmcop_has_avx512() \
        (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
    #else
    #define gmcop_has_avx2() 0
    #define gmcop_has_avx512() 0
    #endif
    #ifdef _OPENMP
    #include <omp.h>
    #define GMCOP_OPENMP 1
    #else
    #define GMCOP_OPENMP 0
    #define omp_get_max_threads() 1
    #endif
    """
    bint gmcop_has_avx2()
    bint gmcop_has_avx512()
    bint GMCOP_OPENMP
    int omp_get_max_threads()

HAS_OPENMP = bool(GMCOP_OPENMP)
cdef long importing_process = os.getpid()


def supported_instruction_sets():
    """Names of the instruction sets that this processor runs, fastest first."""
    optional = {"avx512": gmcop_has_avx512() and gmcop_has_avx2(), "avx2": gmcop_has_avx2()}
    return [name for name, present in optional.items() if present] + ["baseline", "scalar"]


def openmp_threads():
    """The OpenMP runtime's thread limit for the calling thread."""
    # GNU OpenMP's thread pool does not survive a fork: a second thread there would hang.
    return omp_get_max_threads() if os.getpid() == importing_process else 1
