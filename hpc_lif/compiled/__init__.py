"""How kernels are compiled: flags, the cache, and portable vector arithmetic."""
