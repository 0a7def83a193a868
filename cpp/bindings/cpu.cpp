// The module `_cpu`: which builds of the core this processor and its system can run.
#include <Python.h>

#if defined(_MSC_VER) && defined(_M_X64)
#include <intrin.h>
#endif

namespace {

// 0 for the baseline, 1 for AVX2 with FMA, 2 for AVX-512.
int level() {
#if defined(__GNUC__) && defined(__x86_64__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
  const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                    __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  return wide ? 2 : 1;
#elif defined(_MSC_VER) && defined(_M_X64)
  const auto has = [](unsigned long long bits, unsigned wanted) {
    return (bits & wanted) == wanted;
  };
  int basic[4], extended[4];
  __cpuid(basic, 1);
  if (!has(basic[2], 0x18001000)) return 0;  // FMA, OSXSAVE, AVX
  __cpuidex(extended, 7, 0);
  const auto saved = _xgetbv(0);
  if (!has(saved, 0x6) || !has(extended[1], 0x20)) return 0;
  return has(saved, 0xe6) && has(extended[1], 0xd0030000) ? 2 : 1;  // F, DQ, CD, BW, VL
#else
  return 0;
#endif
}

PyObject* supported(PyObject* /*module*/, PyObject* /*arguments*/) {
  if (level() == 2) return Py_BuildValue("[sss]", "avx512", "avx2", "baseline");
  return level() == 1 ? Py_BuildValue("[ss]", "avx2", "baseline")
                      : Py_BuildValue("[s]", "baseline");
}

PyMethodDef functions[] = {{"supported", supported, METH_NOARGS, "The builds, fastest first."}, {}};
PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "_cpu", nullptr, 0, functions, nullptr, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC PyInit__cpu() { return PyModuleDef_Init(&definition); }  // NOLINT: Python's name
