/* A chip's file: the header, the state, every block's data, then every block's spare bytes. Only the header
 * and the state are mapped, so the largest chip fits a 32-bit process. */
#include "hal/emulator/header.h"
#include "hal/emulator/state.h"
#include "hal/emulator/store.h"
#include "hal/error.h"
#include "hal/host_file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define DATA_ALIGNMENT 4096

struct file_store {
    struct store store;
    int file;
    void *mapping;
};

static size_t mapped_size(const struct chip_spec *spec)
{
    return (CHIP_HEADER_SIZE + state_size(spec) + DATA_ALIGNMENT - 1) / DATA_ALIGNMENT * DATA_ALIGNMENT;
}

static uint64_t position(const struct chip_spec *spec, uint32_t block, enum area area)
{
    uint64_t all_data = (uint64_t)spec->geometry.block_count * spec->geometry.block_size;
    return mapped_size(spec) + (area == AREA_SPARE ? all_data : 0) + (uint64_t)block * area_size(spec, area);
}

static uint64_t whole_size(const struct chip_spec *spec)
{
    return position(spec, spec->geometry.block_count, AREA_SPARE);
}

static int descriptor(const struct store *store)
{
    return ((const struct file_store *)store)->file;
}

static int read_area(struct store *store, uint32_t block, enum area area, uint32_t offset, void *bytes,
                     uint32_t length)
{
    int64_t count =
        host_file_read(descriptor(store), position(&store->spec, block, area) + offset, bytes, length);
    return count == length ? 0 : -ECOMM;
}

static int write_area(struct store *store, uint32_t block, enum area area, uint32_t offset, const void *bytes,
                      uint32_t length)
{
    int result =
        host_file_write(descriptor(store), position(&store->spec, block, area) + offset, bytes, length);
    return result < 0 ? -ECOMM : 0;
}

/* On Linux this writes the mapped state as well. */
static int sync_file(struct store *store)
{
    return fdatasync(descriptor(store)) == 0 ? 0 : -ECOMM;
}

static void close_file(struct store *store)
{
    struct file_store *self = (struct file_store *)store;
    munmap(self->mapping, mapped_size(&store->spec));
    close(self->file);
    free(self);
}

static const struct store_ops file_ops = {
    .read = read_area, .write = write_area, .sync = sync_file, .close = close_file};

/* The state is written out in full, so that a full disk cannot later fault the mapping. */
static int fill_new_file(int file, const struct chip_spec *spec, const void *state)
{
    if (ftruncate(file, (off_t)whole_size(spec)) != 0)
        return -errno;
    int result = host_file_write(file, CHIP_HEADER_SIZE, state, state_size(spec));
    if (result < 0)
        return result;
    uint8_t header[CHIP_HEADER_SIZE];
    chip_header_encode(spec, header);
    return host_file_write(file, 0, header, sizeof header);
}

int file_store_create(const char *path, const struct chip_spec *spec, const void *state,
                      struct tephra_error *error)
{
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file < 0) {
        int cause = errno;
        return fail(error, -cause, "%s",
                    cause == EEXIST ? "already exists; remove it, or choose another name" : strerror(cause));
    }
    int result = fill_new_file(file, spec, state);
    if (close(file) != 0 && result == 0)
        result = -errno;
    if (result == 0)
        return 0;
    unlink(path);
    return fail(error, result, "cannot make a sparse file of %" PRIu64 " bytes: %s", whole_size(spec),
                strerror(-result));
}

static int read_spec(int file, uint64_t size, struct chip_spec *spec, struct tephra_error *error)
{
    uint8_t header[CHIP_HEADER_SIZE];
    int64_t length = host_file_read(file, 0, header, sizeof header);
    if (length < 0)
        return fail(error, (int)length, "%s", strerror((int)-length));
    int result = chip_header_decode(header, (size_t)length, spec, error);
    if (result == 0 && size < whole_size(spec))
        return fail(error, -EUCLEAN,
                    "the emulated chip is cut off: the file has %" PRIu64 " of its %" PRIu64
                    " bytes; copy it again",
                    size, whole_size(spec));
    return result;
}

static int map_file(int file, uint64_t size, bool shared, struct store **store, struct tephra_error *error)
{
    struct chip_spec spec;
    int result = read_spec(file, size, &spec, error);
    if (result < 0)
        return result;
    struct file_store *self = malloc(sizeof *self);
    if (!self)
        return fail(error, -ENOMEM, "out of memory");
    char *mapping =
        mmap(NULL, mapped_size(&spec), PROT_READ | PROT_WRITE, shared ? MAP_SHARED : MAP_PRIVATE, file, 0);
    if (mapping == MAP_FAILED) {
        int cause = errno;
        free(self);
        return fail(error, -cause, "cannot map it: %s", strerror(cause));
    }
    *self = (struct file_store){
        .store = {.ops = &file_ops, .spec = spec, .state = mapping + CHIP_HEADER_SIZE, .in_file = true},
        .file = file,
        .mapping = mapping};
    *store = &self->store;
    return 0;
}

int file_store_open(const char *path, bool read_only, struct store **store, struct tephra_error *error)
{
    uint64_t size;
    int file = host_file_open(path, false, &size, error);
    bool writable = file >= 0;
    if (!writable && read_only)
        file = host_file_open(path, true, &size, error);
    if (file < 0)
        return file;
    int result = map_file(file, size, writable, store, error);
    if (result < 0)
        close(file);
    return result;
}
