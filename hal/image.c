#include "hal/image.h"

#include "hal/blank.h"
#include "hal/drivers/stock.h"
#include "hal/error.h"
#include "hal/host_file.h"
#include "hal/size.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#define CHUNK (16 * KIB)

/* The first blocks may be erased or lost, so the search for a block's start goes on past them: closely at
 * first, and then at the sizes that large blocks have. */
#define PROBE_SIZE 512
#define CLOSE_STEP 256
#define CLOSE_END (4 * MIB)
#define FAR_STEP (64 * KIB)
#define FAR_END (4 * GIB)

struct image {
    struct driver driver;
    int file;
    uint64_t start;  /* Of block 0 in the file. */
    uint64_t length; /* Of the file, from there. */
    bool sync_file;
    struct host_failure failure;
};

static uint64_t position_of(const struct tephra_flash *flash, uint32_t block)
{
    return (uint64_t)block * flash->geometry.block_size;
}

static int read_at(struct image *self, uint64_t position, uint8_t *data, size_t length)
{
    int64_t count =
        position < self->length ? host_file_read(self->file, self->start + position, data, length) : 0;
    if (count < 0)
        return host_failure_note(&self->failure, "read", count);
    memset(data + count, 0xFF, length - (size_t)count);
    return 0;
}

static int write_at(struct image *self, uint64_t position, const void *data, size_t length)
{
    const int result = host_file_write(self->file, self->start + position, data, length);
    return host_failure_note(&self->failure, "write", result);
}

static int write_blank(struct image *self, uint64_t position, uint64_t end)
{
    uint8_t blank[CHUNK];
    memset(blank, 0xFF, sizeof blank);
    for (; position < end; position += CHUNK)
        if (write_at(self, position, blank, (size_t)MIN(CHUNK, end - position)) < 0)
            return -ECOMM;
    return 0;
}

static int check_blank(struct image *self, uint64_t position, uint64_t end)
{
    for (end = MIN(end, self->length); position < end; position += CHUNK) {
        uint8_t bytes[CHUNK];
        size_t part = (size_t)MIN(CHUNK, end - position);
        int result = read_at(self, position, bytes, part);
        if (result < 0)
            return result;
        if (!bytes_are_blank(bytes, part))
            return -EINVAL;
    }
    return 0;
}

static int image_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data,
                      uint32_t length)
{
    return read_at((struct image *)flash, position_of(flash, block) + offset, data, length);
}

static int image_program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                         uint32_t length)
{
    struct image *self = (struct image *)flash;
    if (!stock_is_whole_pages(flash, offset, length))
        return -EINVAL;
    uint64_t position = position_of(flash, block) + offset, block_end = position_of(flash, block + 1);
    int result = check_blank(self, position, position + length);
    if (result == 0 && self->length < block_end)
        result = write_blank(self, self->length, block_end);
    if (result < 0)
        return result;
    self->length = MAX(self->length, block_end);
    return write_at(self, position, data, length);
}

static int image_erase(struct tephra_flash *flash, uint32_t block)
{
    struct image *self = (struct image *)flash;
    return write_blank(self, position_of(flash, block), MIN(position_of(flash, block + 1), self->length));
}

static int image_barrier(struct tephra_flash *flash)
{
    struct image *self = (struct image *)flash;
    if (!self->sync_file || flash->read_only)
        return 0;
    return host_failure_note(&self->failure, "sync", host_file_sync(self->file));
}

static void image_close(struct driver *driver)
{
    close(((struct image *)driver)->file);
    free(driver);
}

static const struct tephra_flash_ops flash_ops = {.read = image_read,
                                                  .program = image_program,
                                                  .erase = image_erase,
                                                  .is_bad = stock_never_bad,
                                                  .mark_bad = stock_cannot_mark,
                                                  .barrier = image_barrier};
static const struct driver_ops driver_ops = {.close = image_close};

static bool is_possible(const struct tephra_geometry *geometry)
{
    return geometry->page_size && geometry->block_size && geometry->block_count &&
           geometry->block_size % geometry->page_size == 0;
}

static int search_geometry(struct image *self, uint64_t end, tephra_geometry_fn *recognise,
                           struct tephra_geometry *geometry)
{
    for (uint64_t position = 0; position < MIN(end, FAR_END);
         position += position < CLOSE_END ? CLOSE_STEP : FAR_STEP) {
        uint8_t bytes[PROBE_SIZE];
        int result = read_at(self, position, bytes, sizeof bytes);
        if (result < 0)
            return result;
        if (recognise(bytes, sizeof bytes, geometry) == 0 && is_possible(geometry) &&
            position % geometry->block_size == 0)
            return 0;
    }
    return -EMEDIUMTYPE;
}

static int find_geometry(struct image *self, uint64_t size, const struct tephra_device_options *options,
                         struct tephra_geometry *geometry, struct tephra_error *error)
{
    if (options->image_geometry) {
        *geometry = *options->image_geometry;
        return is_possible(geometry)
                   ? 0
                   : fail(error, -EINVAL, "the geometry given for the image is not possible");
    }
    if (self->length == 0)
        return fail(error, -EMEDIUMTYPE, "%s",
                    self->start
                        ? "the file ends at that offset"
                        : "the file is empty; remove it, and make a volume with mkfs.tephrafs --chip");
    uint64_t end = size ? MIN(size, self->length) : self->length;
    int result = options->recognise ? search_geometry(self, end, options->recognise, geometry) : -EMEDIUMTYPE;
    if (result == -EMEDIUMTYPE)
        return fail(error, result,
                    "neither an emulated chip nor an image of a tephrafs volume; check the name");
    return result < 0 ? fail(error, result, "cannot read the file") : 0;
}

static int set_up(struct image *self, uint64_t file_size, const struct driver_request *request,
                  const struct tephra_device_options *options, struct tephra_error *error)
{
    if (request->offset > file_size)
        return fail(error, -EINVAL, "the offset is past the end of the file, which has %" PRIu64 " bytes",
                    file_size);
    self->length = file_size - request->offset;
    struct tephra_geometry *geometry = &self->driver.flash.geometry;
    int result = find_geometry(self, request->size, options, geometry, error);
    if (result < 0 || request->size == 0)
        return result;
    if (request->size % geometry->block_size || request->size / geometry->block_size > UINT32_MAX)
        return fail(error, -EINVAL, "size must be a multiple of the erase block, %s, and under 2^32 of them",
                    size_format(geometry->block_size).text);
    geometry->block_count = (uint32_t)(request->size / geometry->block_size);
    return 0;
}

int plain_image_open(const struct driver_request *request, const struct tephra_device_options *options,
                     bool sync_file, struct driver **driver, struct tephra_error *error)
{
    uint64_t file_size;
    int file = host_file_open(request->target, request->read_only, &file_size, error);
    if (file < 0)
        return file;
    struct image *self = malloc(sizeof *self);
    if (!self) {
        close(file);
        return fail(error, -ENOMEM, "out of memory");
    }
    *self = (struct image){
        .driver = {.flash = {.ops = &flash_ops, .read_only = request->read_only, .image = true},
                   .ops = &driver_ops},
        .file = file,
        .start = request->offset,
        .sync_file = sync_file};
    int result = set_up(self, file_size, request, options, error);
    if (result < 0) {
        image_close(&self->driver);
        return result;
    }
    *driver = &self->driver;
    return 0;
}

uint64_t plain_image_length(const struct driver *driver)
{
    return ((const struct image *)driver)->length;
}

const struct host_failure *plain_image_host_failure(const struct driver *driver)
{
    return &((const struct image *)driver)->failure;
}
