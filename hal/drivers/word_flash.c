#include "hal/drivers/word_flash.h"

#include "hal/drivers/stock.h"
#include "hal/error.h"

#include <endian.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* A bit that flips on its way over the bus must not cost a block. */
#define READ_BACK_ATTEMPTS 4

/* The bytes that one step reads. A brief one takes about as long as the quickest program. */
enum { LONG_STEP = 4096, BRIEF_READ = 64, BRIEF_CHECK = 8 };

/* The `state` of an operation. */
enum stage {
    UNDER_WAY,
    WORD_BY_WORD, /* A command of several words came out wrong, which the bus may have caused. */
    ERASED,       /* The chip says so, and `progress` is how much of the block bears it out. */
    FAILED,       /* It remains to ask the chip why. */
};

uint32_t word_flash_address(const struct word_flash *self, uint32_t block)
{
    return self->origin + block * self->driver.flash.geometry.block_size;
}

uint32_t word_flash_pack(const struct word_flash *self, const uint8_t *bytes)
{
    uint32_t stored;
    memcpy(&stored, bytes, sizeof stored);
    return self->big_endian ? be32toh(stored) : le32toh(stored);
}

static uint32_t load(const struct word_flash *self, uint32_t address)
{
    return mmio_read32(self->bus, self->window, address);
}

/* ---- Believing the chips ---- */

/* A device that vanishes stays away, so only the last word of a run needs this. A suspended erase shows its
 * status, which is never all ones, in its own block. */
static int trust_last_word(struct word_flash *self, uint32_t address, uint32_t word)
{
    if (word != ERASED_WORD)
        return 0;
    const struct tephra_operation *erase = nor_queue_suspended(&self->queue, address / self->lane_size);
    if (erase && load(self, word_flash_address(self, erase->block)) != ERASED_WORD)
        return 0;
    const int result = self->commands->inquire(self, address);
    return MIN(result, 0);
}

static int explain_failure(struct word_flash *self, uint32_t address)
{
    const int is_protected = self->commands->inquire(self, address);
    if (is_protected < 0)
        return is_protected;
    return is_protected ? -EROFS : -EIO;
}

static bool reads_as(const struct word_flash *self, uint32_t address, uint32_t word)
{
    for (int attempt = 0; attempt < READ_BACK_ATTEMPTS; attempt++)
        if (load(self, address) == word)
            return true;
    return false;
}

/* Whether a run holds `bytes`, or for NULL is erased. */
static bool holds(const struct word_flash *self, uint32_t address, const uint8_t *bytes, uint32_t length)
{
    for (uint32_t done = 0; done < length; done += WORD_SIZE)
        if (!reads_as(self, address + done, bytes ? word_flash_pack(self, bytes + done) : ERASED_WORD))
            return false;
    return true;
}

int word_flash_check_erased(struct word_flash *self, uint32_t address, uint32_t length)
{
    return holds(self, address, NULL, length) ? trust_last_word(self, address, ERASED_WORD)
                                              : explain_failure(self, address);
}

/* ---- Steps ---- */

static uint32_t next_address(const struct word_flash *self, const struct tephra_operation *operation)
{
    return word_flash_address(self, operation->block) + operation->progress +
           (operation->type == TEPHRA_ERASE ? 0 : operation->offset);
}

static uint8_t *next_bytes(const struct tephra_operation *operation)
{
    return (uint8_t *)operation->data + operation->progress;
}

/* What one command can take of the rest of a program. */
static uint32_t next_length(const struct word_flash *self, const struct tephra_operation *operation)
{
    const uint32_t size = operation->state == WORD_BY_WORD ? WORD_SIZE : self->program_size;
    return MIN(operation->length - operation->progress, size - next_address(self, operation) % size);
}

static int note_failure(struct tephra_operation *operation)
{
    operation->state = FAILED;
    return NOR_GOES_ON;
}

static int step_read(struct word_flash *self, struct tephra_operation *operation, uint32_t most)
{
    uint32_t word = 0;
    for (uint32_t done = 0; operation->progress < operation->length; done += WORD_SIZE) {
        if (done == most)
            return NOR_GOES_ON;
        const uint32_t address = next_address(self, operation), skip = address % WORD_SIZE;
        const uint32_t count = MIN(operation->length - operation->progress, WORD_SIZE - skip);
        word = load(self, address - skip);
        const uint32_t stored = self->big_endian ? htobe32(word) : htole32(word);
        memcpy(next_bytes(operation), (const uint8_t *)&stored + skip, count);
        operation->progress += count;
    }
    return trust_last_word(self, word_flash_address(self, operation->block), word);
}

/* A word of ones needs no command, but must read as one too. */
static int step_program(struct word_flash *self, struct tephra_operation *operation, uint32_t most)
{
    if (operation->progress == 0 &&
        !stock_is_whole_pages(&self->driver.flash, operation->offset, operation->length))
        return -EINVAL;
    for (uint32_t done = 0; operation->progress < operation->length; done += WORD_SIZE) {
        const uint32_t address = next_address(self, operation);
        if (word_flash_pack(self, next_bytes(operation)) != ERASED_WORD) {
            const int result = self->commands->start_program(self, address, next_bytes(operation),
                                                             next_length(self, operation));
            return result < 0 ? result : NOR_PROGRAMMING;
        }
        if (done == most)
            return NOR_GOES_ON;
        if (!reads_as(self, address, ERASED_WORD))
            return note_failure(operation);
        operation->progress += WORD_SIZE;
    }
    const uint32_t last = operation->length ? word_flash_pack(self, next_bytes(operation) - WORD_SIZE) : 0;
    return trust_last_word(self, word_flash_address(self, operation->block), last);
}

static int step_erase(struct word_flash *self, struct tephra_operation *operation, uint32_t most)
{
    const uint32_t start = word_flash_address(self, operation->block);
    if (operation->state == UNDER_WAY) {
        const int result = self->commands->start_erase(self, start);
        operation->state = ERASED;
        return result < 0 ? result : NOR_ERASING;
    }
    const uint32_t left = self->driver.flash.geometry.block_size - operation->progress;
    if (!holds(self, start + operation->progress, NULL, MIN(left, most)))
        return note_failure(operation);
    operation->progress += MIN(left, most);
    return left > most ? NOR_GOES_ON : trust_last_word(self, start, ERASED_WORD);
}

static int step(void *context, struct tephra_operation *operation, bool brief)
{
    struct word_flash *self = context;
    const uint32_t start = word_flash_address(self, operation->block);
    const int result = self->commands->settle(self, start);
    if (result != WORD_FLASH_IDLE)
        return result < 0 ? result : NOR_RECOVERING;
    if (operation->state == FAILED)
        return explain_failure(self, start);
    if (operation->type == TEPHRA_READ)
        return step_read(self, operation, brief ? BRIEF_READ : LONG_STEP);
    if (operation->type == TEPHRA_ERASE)
        return step_erase(self, operation, brief ? BRIEF_CHECK : LONG_STEP);
    return step_program(self, operation, brief ? BRIEF_CHECK : LONG_STEP);
}

static int poll_work(void *context, struct tephra_operation *operation, enum nor_step work)
{
    struct word_flash *self = context;
    if (work == NOR_RECOVERING)
        return self->commands->settle(self, word_flash_address(self, operation->block));
    const uint32_t address = next_address(self, operation), length = next_length(self, operation);
    const int status = self->commands->poll(self, address);
    if (status == WORD_FLASH_BUSY || (status < 0 && status != -EIO))
        return status;
    if (status == -EIO) {
        note_failure(operation);
    } else if (work == NOR_PROGRAMMING) {
        if (status == WORD_FLASH_VERIFIED || holds(self, address, next_bytes(operation), length))
            operation->progress += length;
        else
            operation->state = length > WORD_SIZE ? WORD_BY_WORD : FAILED;
    }
    return 0;
}

static bool may_pass(const void *context, const struct tephra_operation *erase,
                     const struct tephra_operation *operation)
{
    (void)erase;
    return ((const struct word_flash *)context)->commands->suspend && operation->state != FAILED;
}

static int suspend(void *context, struct tephra_operation *erase)
{
    struct word_flash *self = context;
    const int result = self->commands->suspend(self, word_flash_address(self, erase->block));
    if (result == -EIO)
        note_failure(erase);
    return result == -EIO ? 0 : result;
}

static int resume(void *context, struct tephra_operation *erase)
{
    struct word_flash *self = context;
    self->commands->resume(self, word_flash_address(self, erase->block));
    return 0;
}

static uint32_t lane_of(const struct backlog *backlog, uint32_t block)
{
    const struct word_flash *self = backlog->context;
    return MIN(word_flash_address(self, block) / self->lane_size, backlog->queue.lanes - 1);
}

/* ---- The interface ---- */

static struct backlog *backlog_of(struct tephra_flash *flash)
{
    return &((struct word_flash *)flash)->queue.backlog;
}

static int read_run(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    return backlog_run(backlog_of(flash), TEPHRA_READ, block, offset, data, length);
}

static int program_run(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                       uint32_t length)
{
    return backlog_run(backlog_of(flash), TEPHRA_PROGRAM, block, offset, data, length);
}

static int erase_block(struct tephra_flash *flash, uint32_t block)
{
    return backlog_run(backlog_of(flash), TEPHRA_ERASE, block, 0, NULL, 0);
}

int word_flash_settle(struct word_flash *self, uint32_t address)
{
    backlog_drain(&self->queue.backlog);
    struct mmio_wait wait = mmio_wait_start(self->bus, self->queue.times.erase_timeout);
    int result;
    while ((result = self->commands->settle(self, address)) == WORD_FLASH_BUSY)
        if (!mmio_wait_more(&wait))
            return -ETIMEDOUT;
    return result;
}

int word_flash_init(struct word_flash *self, const struct word_flash_layout *layout,
                    struct tephra_error *error)
{
    static const struct tephra_flash_ops ops = {
        .read = read_run,
        .program = program_run,
        .erase = erase_block,
        .is_bad = stock_never_bad,
        .mark_bad = stock_cannot_mark,
        .barrier = stock_already_durable,
    };
    static const struct nor_queue_ops queue_ops = {.lane_of = lane_of,
                                                   .step = step,
                                                   .poll = poll_work,
                                                   .may_pass = may_pass,
                                                   .suspend = suspend,
                                                   .resume = resume};
    self->driver.flash = (struct tephra_flash){
        .ops = &ops,
        .geometry = {.type = TEPHRA_NOR,
                     .page_size = WORD_SIZE,
                     .block_size = layout->block_size,
                     .block_count = layout->block_count},
        .endurance = layout->endurance,
    };
    self->lane_size = layout->lane_size;
    const uint32_t lanes = word_flash_address(self, layout->block_count) / layout->lane_size;
    if (nor_queue_init(&self->queue, &queue_ops, self, lanes, self->bus->clock, layout->times) < 0)
        return fail(error, -ENOMEM, "out of memory");
    self->driver.queue = &self->queue.backlog.queue;
    self->driver.queue->abilities = self->commands->suspend ? TEPHRA_QUEUE_SUSPENDS : 0;
    return 0;
}

void word_flash_close(struct driver *driver)
{
    struct word_flash *self = (struct word_flash *)driver;
    nor_queue_destroy(&self->queue);
    self->bus->ops->close(self->bus);
    free(self);
}
