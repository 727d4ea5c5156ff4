"""Importing this loads the kernels. The fork server does, so that workers are born with them."""

from worker.processes.preloading import preload

preload(every_kernel=True)
