#include "fs/store/media/program.h"

#include "fs/store/media/reread.h"

/* Every erase and program passes this check, so nothing reaches the flash after a bug or a miscount. */
static int check_may_write(struct media *media, block_number block)
{
    if (media->host->broken ||
        !ensure(media->host, block < min32(media->blocks->count, media_block_count(media))))
        return -ENOTRECOVERABLE;
    return media->blocks->miscounted ? -EUCLEAN : 0;
}

static void note_new_block(struct media *media, block_number block, uint32_t corrections)
{
    uint32_t index = 0;
    while (index < media->new_block_count && media->new_blocks[index].block != block)
        index++;
    index = min32(index, NEW_BLOCKS_KEPT - 1);
    media->new_block_count = max32(media->new_block_count, index + 1);
    memmove(media->new_blocks + 1, media->new_blocks, index * sizeof *media->new_blocks);
    media->new_blocks[0] = (struct new_block){block, corrections};
}

/* The context points to the bytes that were programmed, or to NULL after an erase. */
static enum bytes_state judge_write(const struct checked_read *read)
{
    const uint8_t *expected = *(const uint8_t *const *)read->context;
    if (!expected)
        return looks_erased(read->bytes, read->length) ? BYTES_SOUND : BYTES_GARBLED;
    return memcmp(read->bytes, expected, read->length) == 0 ? BYTES_SOUND : BYTES_GARBLED;
}

/* Compares flash with `expected`, or with erased bytes if that is NULL. -EIO: they differ. */
static int read_back(struct media *media, block_number block, uint32_t offset, const uint8_t *expected,
                     uint32_t length)
{
    const struct checked_read read = {block,
                                      offset,
                                      length,
                                      media->scratch,
                                      judge_write,
                                      .context = &expected,
                                      .must_exist = true,
                                      .provisional = true,
                                      .needs_ecc = expected != NULL};
    int status = media_read_pieces(media, block, offset, read.bytes, length);
    if (status >= 0 && judge_write(&read) == BYTES_SOUND) {
        if (expected) {
            note_new_block(media, block, (uint32_t)status);
            read_note_reference(media, block, offset, expected, length);
        }
        return 0;
    }
    if (status >= 0 || status == -EBADMSG)
        status = read_checked(media, &read);
    if (status == 0 && expected)
        read_note_reference(media, block, offset, expected, length);
    media_forget(media, block, offset, length);
    return status == -EBADMSG ? -EIO : status;
}

/* A device that reports its own failures may still have missed a command, or be write-protected behind our
 * back. Either leaves a whole page erased, which a sample of each page shows. */
static int read_back_samples(struct media *media, block_number block, uint32_t offset, const uint8_t *data,
                             uint32_t length)
{
    const uint32_t stride = media->layout.geometry.type == TEPHRA_NOR ? length : media->layout.page_size;
    int status = 0;
    for (uint32_t page = 0; page < length && status == 0; page += stride) {
        const uint32_t end = min32(length, page + stride);
        const uint32_t at = page + sample_offset(data + page, end - page);
        status = read_back(media, block, offset + at, data + at, min32(SAMPLE_BYTES, end - at));
    }
    return status;
}

static int read_back_all(struct media *media, block_number block, uint32_t offset, const uint8_t *data,
                         uint32_t length)
{
    int status = 0;
    for (uint32_t done = 0; done < length && status == 0; done += media->scratch_size)
        status =
            read_back(media, block, offset + done, data + done, min32(media->scratch_size, length - done));
    return status;
}

static void forget_references(struct media *media, block_number block)
{
    for (unsigned i = 0; i < REFERENCES_MAX; i++)
        if (media->references[i].block == block)
            media->references[i].length = 0;
}

static int blame(struct media *media, block_number block, int status, const char *what)
{
    if (status == -EIO) {
        host_log(media->host, TEPHRA_WARNING, "%s failed in block %u, which will be retired", what,
                 media_physical(media, block));
        blocks_set(media->blocks, block, BLOCK_FAILING);
        forget_references(media, block);
    }
    return status;
}

/* Programs a piece, or erases its unit if `data` is NULL. Through the queue, readers can pass meanwhile. */
static int write_piece(struct media *media, struct piece piece, const uint8_t *data)
{
    struct tephra_flash *flash = media->flash;
    if (!media_lanes(media))
        return media_status(media,
                            data ? flash->ops->program(flash, piece.unit, piece.offset, data, piece.length)
                                 : flash->ops->erase(flash, piece.unit),
                            -EIO);
    struct job job = {.type = data ? JOB_PROGRAM : JOB_ERASE,
                      .address = (uint64_t)piece.unit * flash->geometry.block_size + piece.offset,
                      .data = (uint8_t *)data,
                      .length = piece.length};
    lanes_start(media->lanes, &job);
    return media_status(media, lanes_wait(media->lanes, &job), -EIO);
}

/* Without a barrier a cut may undo any of the erases. So a barrier follows the first unit, to remove the
 * header before the frames, and another the last, so that no old bytes outlive a new header. */
static int erase_units(struct media *media, block_number block)
{
    const uint32_t size = media->layout.block_size, unit = media->flash->geometry.block_size;
    int status = 0;
    for (uint32_t at = 0; at < size && status == 0; at += unit) {
        status = write_piece(media, media_piece(media, block, at, unit), NULL);
        if (status == 0)
            status = read_back(media, block, at, NULL, min32(SAMPLE_BYTES, unit));
        if (status == 0 && unit < size && (at == 0 || at + unit == size))
            status = media_barrier(media);
    }
    return status;
}

static int prepare_erase(struct media *media, block_number block)
{
    int status = check_may_write(media, block);
    if (status == 0 && !ensure(media->host, media->blocks->table[block].live == 0 ||
                                                !blocks_holds_data(media->blocks, block)))
        status = -ENOTRECOVERABLE;
    /* A power cut can fall between marking a block and the checkpoint that says so. */
    if (status == 0 && !media_find_spare(media, block))
        status = media_is_bad(media, block);
    if (status > 0)
        blocks_set(media->blocks, block, BLOCK_BAD);
    if (status != 0)
        return status > 0 ? -EIO : status;
    media_forget(media, block, 0, media->layout.block_size);
    forget_references(media, block);
    return 0;
}

struct spare *media_find_spare(const struct media *media, block_number block)
{
    struct spare *spare = WITH_QUEUE ? media->spares : NULL;
    while (spare && spare->block != block)
        spare = spare->next;
    return spare;
}

void media_erase_ahead(struct media *media, block_number block, enum spare_use use)
{
    struct spare *spare = media_find_spare(media, block);
    if (spare) {
        spare->use = use;
        return;
    }
    if (!ensure(media->host, blocks_has(media->blocks, block, BLOCK_FREE)) || prepare_erase(media, block) < 0)
        return;
    spare = host_allocate(media->host, sizeof *spare);
    if (!spare)
        return;
    *spare = (struct spare){media->spares, block, use,
                            .job = {.type = JOB_ERASE_CHECKED,
                                    .address = media_address(media, block, 0),

                                    .length = media->layout.block_size}};
    media->spares = spare;
    lanes_start(media->lanes, &spare->job);
}

/* Waits for a spare's erase, takes it off the list, and returns its job's result. */
static int take_spare(struct media *media, struct spare *spare)
{
    const int result = lanes_wait(media->lanes, &spare->job);
    struct spare **link = &media->spares;
    while (*link != spare)
        link = &(*link)->next;
    *link = spare->next;
    host_release(media->host, spare);
    return result;
}

void media_drop_spares(struct media *media)
{
    while (WITH_QUEUE && media->spares) {
        blocks_note_erase(media->blocks, media->spares->block);
        (void)take_spare(media, media->spares);
    }
}

int media_erase(struct media *media, block_number block)
{
    int status = prepare_erase(media, block);
    if (status < 0)
        return status;
    blocks_note_erase(media->blocks, block);
    media->erases += WITH_QUEUE;
    if (media->identity.birth == 0)
        media->identity.image_blocks = max32(media->identity.image_blocks, block + 1);
    struct spare *spare = media_find_spare(media, block);
    status = spare ? take_spare(media, spare) : -ENOENT;
    /* A spare that leaves any doubt is erased again. */
    status = status == 0 || status == -EIO ? media_status(media, status, -EIO) : erase_units(media, block);
    return blame(media, block, status, "an erase");
}

static int prepare_program(struct media *media, block_number block, uint32_t offset, uint32_t length)
{
    const struct layout *layout = &media->layout;
    if (!ensure(media->host, offset % layout->page_size == 0 && length % layout->page_size == 0 &&
                                 (uint64_t)offset + length <= layout->block_size))
        return -ENOTRECOVERABLE;
    media_forget(media, block, offset, length);
    media->bytes_programmed += length;
    return check_may_write(media, block);
}

static int program_pieces(struct media *media, block_number block, uint32_t offset, const uint8_t *data,
                          uint32_t length)
{
    int status = prepare_program(media, block, offset, length);
    for (uint32_t done = 0; done < length && status >= 0;) {
        const struct piece piece = media_piece(media, block, offset + done, length - done);
        status = write_piece(media, piece, data + done);
        done += piece.length;
    }
    return status < 0 ? status : 0;
}

static int read_back_program(struct media *media, block_number block, uint32_t offset, const uint8_t *data,
                             uint32_t length)
{
    return (media->flash->fails_silently ? read_back_all : read_back_samples)(media, block, offset, data,
                                                                              length);
}

int media_program(struct media *media, block_number block, uint32_t offset, const void *data, uint32_t length)
{
    int status = program_pieces(media, block, offset, data, length);
    if (status == 0)
        status = read_back_program(media, block, offset, data, length);
    return blame(media, block, status, "a program");
}

static bool device_checks(const struct media *media)
{
    return (media->lanes->queue->abilities & TEPHRA_QUEUE_CHECKS) && !media->flash->fails_silently;
}

int media_start_program(struct media *media, struct queued_program *program)
{
    const int status =
        prepare_program(media, program->block, program->offset, program->length + program->padding);
    program->job = (struct job){.type = device_checks(media) ? JOB_PROGRAM_CHECKED : JOB_PROGRAM,
                                .address = media_address(media, program->block, program->offset),
                                .data = (uint8_t *)program->data,
                                .length = program->length,
                                .padding = program->padding};
    if (status < 0)
        program->data = NULL;
    else
        lanes_start(media->lanes, &program->job);
    return status;
}

/* The first page is left to read_back, which also learns from it how well new pages read. */
bool media_is_programming(struct media *media, struct queued_program *program)
{
    struct job *job = &program->job;
    const uint32_t page = media->layout.page_size;
    if (job->running || job->result < 0 || job->type == JOB_COMPARE || device_checks(media) ||
        media->flash->fails_silently || media->layout.geometry.type == TEPHRA_NOR || program->length == page)
        return job->running;
    *job = (struct job){.type = JOB_COMPARE,
                        .address = media_address(media, program->block, program->offset + page),
                        .data = (uint8_t *)program->data + page,
                        .length = program->length - page};
    lanes_start(media->lanes, job);
    return true;
}

int media_finish_program(struct media *media, struct queued_program *program)
{
    const int result = lanes_wait(media->lanes, &program->job);
    media_forget(media, program->block, program->offset, program->length);
    /* A sample that was wrong may have met noise, so then all are read again, with retries. */
    const bool compared = program->job.type == JOB_COMPARE;
    int status = compared ? 0 : media_status(media, result, -EIO);
    if (status >= 0 && !device_checks(media))
        status = read_back_program(media, program->block, program->offset, program->data,
                                   compared && result >= 0 ? media->layout.page_size : program->length);
    program->data = NULL;
    return blame(media, program->block, status < 0 ? status : 0, "a program");
}

int media_pad(struct media *media, block_number block, uint32_t offset, uint32_t length)
{
    /* Zeros, because a controller may skip a page of 0xFF. */
    memset(media->scratch, 0, media->scratch_size);
    int status = 0;
    for (uint32_t done = 0; done < length && status == 0; done += media->scratch_size)
        status = program_pieces(media, block, offset + done, media->scratch,
                                min32(media->scratch_size, length - done));
    return blame(media, block, status, "a program");
}

int media_barrier(struct media *media)
{
    return media_status(media, media->flash->ops->barrier(media->flash), 0);
}

void media_mark_retired(struct media *media)
{
    struct blocks *blocks = media->blocks;
    for (block_number block = 0; blocks->unmarked && block < blocks->count; block++) {
        if (!blocks_has(blocks, block, BLOCK_UNMARKED))
            continue;
        blocks_clear(blocks, block, BLOCK_UNMARKED);
        /* The table remembers it even if the device cannot. */
        if (media_is_bad(media, block) == 0)
            (void)media->flash->ops->mark_bad(media->flash, media_piece(media, block, 0, 0).unit);
    }
    blocks->unmarked = false;
}
