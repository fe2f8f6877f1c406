/* The manual's example, docs/boot_loader.c. */
#ifndef TESTS_FREESTANDING_BOOT_LOADER_H
#define TESTS_FREESTANDING_BOOT_LOADER_H

#include "fs/tephra.h"

int64_t load_kernel(struct tephra_flash *flash, const struct tephra_host *host, const char *path,
                    void *kernel, size_t room);

#endif
