/* The C library, as far as the core uses it. A port has only this file to satisfy. */
#ifndef FS_BASE_PLATFORM_H
#define FS_BASE_PLATFORM_H

#include "fs/base/config.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Newlib defines the 64-bit formats only after sys/types.h. */
#include <inttypes.h>

#endif
