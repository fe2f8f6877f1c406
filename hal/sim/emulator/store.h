/* Where a chip's bytes are kept: a sparse file, or memory that clones share until one of them writes. */
#ifndef HAL_SIM_EMULATOR_STORE_H
#define HAL_SIM_EMULATOR_STORE_H

#include "hal/chips/spec.h"
#include "hal/host_file.h"

/* A block keeps its pages' data side by side, so that a run of them is one copy, and their spare apart. */
enum area { AREA_DATA, AREA_SPARE, AREA_COUNT };

static inline uint32_t area_size(const struct chip_spec *spec, enum area area)
{
    uint32_t block_size = spec->geometry.block_size;
    return area == AREA_DATA ? block_size : block_size / spec->geometry.page_size * spec->spare_size;
}

struct store;

/* Calls return 0 or -ECOMM. Bytes never written read as zeros. */
struct store_ops {
    int (*read)(struct store *store, uint32_t block, enum area area, uint32_t offset, void *bytes,
                uint32_t length);
    int (*write)(struct store *store, uint32_t block, enum area area, uint32_t offset, const void *bytes,
                 uint32_t length);
    int (*sync)(struct store *store);
    void (*close)(struct store *store);
};

struct store {
    const struct store_ops *ops;
    struct chip_spec spec;
    void *state; /* See hal/sim/emulator/state.h. */
    bool in_file;
    struct host_failure failure; /* Why a call on a file gave -ECOMM. */
};

/* Makes the file with the given state, or leaves nothing. */
int file_store_create(const char *path, const struct chip_spec *spec, const void *state,
                      struct tephra_error *error);

/* Errors as chip_open's, without the path. */
int file_store_open(const char *path, bool read_only, struct store **store, struct tephra_error *error);

/* Returns 0 or -ENOMEM. */
int memory_store_create(const struct chip_spec *spec, struct store **store);

/* Makes one store in memory equal to another of the same spec. */
void memory_store_assign(struct store *store, const struct store *source);

#endif
