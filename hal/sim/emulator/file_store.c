/* A chip's file: the header, the state, every block's data, then every block's spare bytes. Only the header
 * and the state are mapped, so the largest chip fits a 32-bit process. */
#include "hal/chips/header.h"
#include "hal/error.h"
#include "hal/host_file.h"
#include "hal/sim/emulator/state.h"
#include "hal/sim/emulator/store.h"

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
    const bool was_cut_off = count >= 0 && count < length;
    return host_failure_note(&store->failure, "read", was_cut_off ? -ENODATA : count);
}

static int write_area(struct store *store, uint32_t block, enum area area, uint32_t offset, const void *bytes,
                      uint32_t length)
{
    int result =
        host_file_write(descriptor(store), position(&store->spec, block, area) + offset, bytes, length);
    return host_failure_note(&store->failure, "write", result);
}

/* On Linux this writes the mapped state as well. */
static int sync_file(struct store *store)
{
    return host_failure_note(&store->failure, "sync", host_file_sync(descriptor(store)));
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

/* A copy that is all the process's own, and that no full disk can fault. */
static void *copy_state(int file, size_t size)
{
    void *copy = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const int64_t count = copy == MAP_FAILED ? 0 : host_file_read(file, 0, copy, size);
    if (count >= 0)
        return copy;
    munmap(copy, size);
    errno = (int)-count;
    return MAP_FAILED;
}

/* A copied chip may have holes where its state is zeros. On a full disk, touching one through the mapping
 * would kill the process, so they are filled first. If they cannot be, a reader makes do with a copy. */
static void *map_state(int file, size_t size, bool shared, bool read_only)
{
    if (shared && fallocate(file, FALLOC_FL_KEEP_SIZE, 0, (off_t)size) < 0 &&
        (errno == ENOSPC || errno == EDQUOT))
        return read_only ? copy_state(file, size) : MAP_FAILED;
    return mmap(NULL, size, PROT_READ | PROT_WRITE, shared ? MAP_SHARED : MAP_PRIVATE, file, 0);
}

static int map_file(int file, uint64_t size, bool shared, bool read_only, struct store **store,
                    struct tephra_error *error)
{
    struct chip_spec spec;
    int result = read_spec(file, size, &spec, error);
    if (result < 0)
        return result;
    struct file_store *self = malloc(sizeof *self);
    if (!self)
        return fail(error, -ENOMEM, "out of memory");
    char *mapping = map_state(file, mapped_size(&spec), shared, read_only);
    if (mapping == MAP_FAILED) {
        const struct host_failure failure = {.action = "map", .cause = errno};
        free(self);
        host_failure_describe(&failure, error);
        return -failure.cause;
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
    int result = map_file(file, size, writable, read_only, store, error);
    if (result < 0)
        close(file);
    return result;
}
