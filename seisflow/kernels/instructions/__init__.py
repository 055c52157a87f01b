"""Vector operations that Numba would not find for itself, written in LLVM's language. Only compiling imports them."""
