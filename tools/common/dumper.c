#include "tools/common/dumper.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "hal/error.h"
#include "tools/common/contents/area.h"
#include "tools/common/contents/steady.h"
#include "tools/common/keys/locked.h"
#include "tools/common/memory.h"

struct dumper {
    struct dump_job *job;
    int file;
    uint8_t *data; /* A block, with any spare bytes. */
    size_t length;
    struct tephra_error *error;
};

static int read_raw_block(const struct dumper *dumper, uint32_t block)
{
    struct tephra_flash *flash = dumper->job->flash;
    const uint32_t length = flash->geometry.page_size + dumper->job->spare_size;
    int worst = 0;
    for (uint32_t page = 0; page < flash->geometry.block_size / flash->geometry.page_size; page++) {
        const int result = steady_read_raw(flash, block, page, dumper->data + (size_t)page * length, length);
        if (result < 0 && result != -EBADMSG)
            return result;
        worst = MIN(worst, result);
    }
    return worst;
}

/* The dump may be all that is kept, so noise must not get into it. */
static int read_block(const struct dumper *dumper, uint32_t block)
{
    struct dump_job *job = dumper->job;
    const int result = job->spare_size
                           ? read_raw_block(dumper, block)
                           : steady_read(job->flash, block, 0, dumper->data, job->flash->geometry.block_size);
    job->unreadable_blocks += result == -EBADMSG;
    return result == -EBADMSG ? 0 : result;
}

static int write_block(const struct dumper *dumper)
{
    for (size_t done = 0; done < dumper->length;) {
        const ssize_t written = write(dumper->file, dumper->data + done, dumper->length - done);
        const int cause = errno;
        if (written < 0)
            return fail(dumper->error, -cause, "%s: %s", dumper->job->file_name, strerror(cause));
        done += (size_t)written;
    }
    return 0;
}

static int write_blank_blocks(const struct dumper *dumper, uint32_t count)
{
    memset(dumper->data, 0xFF, dumper->length);
    int result = 0;
    while (count-- > 0 && result == 0)
        result = write_block(dumper);
    return result;
}

/* A volume knows where its chip's bad blocks are only once it has been written to. Until then it finds them
 * by their marks, which a plain image lacks. So within such a volume they move to its end: this gives that
 * end, or 0 if the device holds none. What lies after it keeps its place. */
static uint32_t end_of_unopened_image(struct tephra_flash *flash)
{
    struct tephra_info info;
    if (locked_info(flash, false, &info) < 0)
        return 0;
    const struct area area = area_of(flash, 0, flash->geometry.block_count, flash->geometry.block_size);
    struct header header;
    uint32_t block, good;
    if (!info.unopened || area_find_header(&area, &header, &block, &good) <= 0)
        return 0;
    return MIN(header.layout.geometry.block_count, flash->geometry.block_count);
}

static int copy_blocks(const struct dumper *dumper)
{
    const struct dump_job *job = dumper->job;
    struct tephra_flash *flash = job->flash;
    const uint32_t gaps_end = job->spare_size ? 0 : end_of_unopened_image(flash);
    uint32_t gaps = 0;
    int result = 0;
    for (uint32_t block = 0; block < flash->geometry.block_count && result == 0; block++) {
        const int bad = job->spare_size ? 0 : flash->ops->is_bad(flash, block);
        result = bad != 0 ? bad : read_block(dumper, block);
        if (result < 0)
            return fail(dumper->error, result, "%s: block %" PRIu32 ": %s", job->device_name, block,
                        flash_strerror(result));
        gaps += bad > 0;
        result = bad ? 0 : write_block(dumper);
        if (result == 0 && gaps > 0 && block + 1 >= gaps_end) {
            result = write_blank_blocks(dumper, gaps);
            gaps = 0;
        }
        if (job->progress)
            job->progress(job->context, block + 1, flash->geometry.block_count);
    }
    return result;
}

int dumper_run(struct dump_job *job, int file, struct tephra_error *error)
{
    const struct tephra_geometry *geometry = &job->flash->geometry;
    const size_t length =
        geometry->block_size + (size_t)(geometry->block_size / geometry->page_size) * job->spare_size;
    const struct dumper dumper = {job, file, must_have(malloc(length)), length, error};
    job->unreadable_blocks = 0;
    const int result = copy_blocks(&dumper);
    free(dumper.data);
    return result;
}
