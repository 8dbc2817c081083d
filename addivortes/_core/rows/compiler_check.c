/* setup.py compiles this first, so that a compiler which cannot build the core is refused at once. */
#if !defined(__GNUC__) && !defined(__clang__)
#error "The row kernels need the vector extensions of GCC or Clang."
#elif defined(_WIN32) && !defined(__clang__)
#error "GCC does not align the stack for AVX on Windows."
#endif

#include <Python.h>
#include <stdatomic.h>

_Static_assert(SIZEOF_VOID_P == sizeof(void *), "Python's headers have misjudged the platform.");

typedef float Floats __attribute__((vector_size(16)));
typedef int Integers __attribute__((vector_size(16)));

Integers truncated(Floats x) { return __builtin_convertvector(x, Integers); }
