/* libfuse's low-level API, at the version that the daemon is written to. */
#ifndef SRC_LIBFUSE_H
#define SRC_LIBFUSE_H

#define FUSE_USE_VERSION 35
#include <fuse_lowlevel.h>

#endif
