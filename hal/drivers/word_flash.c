#include "hal/drivers/word_flash.h"

#include "hal/drivers/stock.h"

#include <endian.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* A bit that flips on its way over the bus must not cost a block. */
#define READ_BACK_ATTEMPTS 4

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

/* A device that vanishes stays away, so only the last word of a run needs this. */
static int trust_last_word(struct word_flash *self, uint32_t address, uint32_t word)
{
    const int result = word == ERASED_WORD ? self->commands->inquire(self, address) : 0;
    return result < 0 ? result : 0;
}

static int explain_failure(struct word_flash *self, uint32_t address)
{
    const int is_protected = self->commands->inquire(self, address);
    if (is_protected < 0)
        return is_protected;
    return is_protected ? -EROFS : -EIO;
}

static bool reads_as(struct word_flash *self, uint32_t address, uint32_t word)
{
    for (int attempt = 0; attempt < READ_BACK_ATTEMPTS; attempt++)
        if (mmio_read32(self->bus, self->window, address) == word)
            return true;
    return false;
}

int word_flash_verify(struct word_flash *self, uint32_t address, const uint8_t *bytes, uint32_t length)
{
    uint32_t word = 0;
    for (uint32_t done = 0; done < length; done += WORD_SIZE) {
        word = bytes ? word_flash_pack(self, bytes + done) : ERASED_WORD;
        if (!reads_as(self, address + done, word))
            return explain_failure(self, address);
    }
    return trust_last_word(self, address, word);
}

static int read_run(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    struct word_flash *self = (struct word_flash *)flash;
    const uint32_t start = word_flash_address(self, block);
    const int result = self->commands->settle(self, start);
    if (result < 0)
        return result;

    uint32_t word = 0;
    for (uint32_t done = 0; done < length;) {
        const uint32_t skip = (offset + done) % WORD_SIZE;
        const uint32_t count = length - done < WORD_SIZE - skip ? length - done : WORD_SIZE - skip;
        word = mmio_read32(self->bus, self->window, start + offset + done - skip);
        const uint32_t stored = self->big_endian ? htobe32(word) : htole32(word);
        memcpy((uint8_t *)data + done, (const uint8_t *)&stored + skip, count);
        done += count;
    }
    return trust_last_word(self, start, word);
}

/* Programs `bytes`, or for NULL erases, and reads the result back. */
static int change(struct word_flash *self, uint32_t address, const uint8_t *bytes, uint32_t length)
{
    const struct word_flash_commands *commands = self->commands;
    int result = commands->settle(self, address);
    if (result == 0)
        result = bytes ? commands->program(self, address, bytes, length) : commands->erase(self, address);
    if (result == -EIO)
        return explain_failure(self, address);
    return result < 0 ? result : word_flash_verify(self, address, bytes, length);
}

static int program_run(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                       uint32_t length)
{
    struct word_flash *self = (struct word_flash *)flash;
    if (!stock_is_whole_pages(flash, offset, length))
        return -EINVAL;
    return change(self, word_flash_address(self, block) + offset, data, length);
}

static int erase_block(struct tephra_flash *flash, uint32_t block)
{
    struct word_flash *self = (struct word_flash *)flash;
    return change(self, word_flash_address(self, block), NULL, flash->geometry.block_size);
}

void word_flash_init(struct word_flash *self, uint32_t block_size, uint32_t block_count, uint32_t endurance)
{
    static const struct tephra_flash_ops ops = {
        .read = read_run,
        .program = program_run,
        .erase = erase_block,
        .is_bad = stock_never_bad,
        .mark_bad = stock_cannot_mark,
        .barrier = stock_already_durable,
    };
    self->driver.flash = (struct tephra_flash){
        .ops = &ops,
        .geometry = {.type = TEPHRA_NOR,
                     .page_size = WORD_SIZE,
                     .block_size = block_size,
                     .block_count = block_count},
        .endurance = endurance,
    };
}

void word_flash_close(struct driver *driver)
{
    struct word_flash *self = (struct word_flash *)driver;
    self->bus->ops->close(self->bus);
    free(self);
}
