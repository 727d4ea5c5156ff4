"""Like `preloaded`, for a command, whose user waits: other kernels load when a job needs them."""

from worker.processes.preloading import preload

preload(every_kernel=False)
