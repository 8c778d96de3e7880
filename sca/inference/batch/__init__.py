"""Many fits from one compiled program: on threads, on a device under `vmap`, or on a cluster."""
