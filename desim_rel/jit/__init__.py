"""All that touches Numba and llvmlite: the compiler, its cache, structs, random numbers and the laws."""
