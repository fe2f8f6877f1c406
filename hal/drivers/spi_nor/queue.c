#include "hal/drivers/spi_nor/queue.h"

#include "hal/drivers/spi_nor/address.h"
#include "hal/drivers/spi_nor/sector_map.h"

#include <errno.h>
#include <sys/param.h>

/* Each message may be a system call, so no step is briefer than this. */
enum { READ_STEP = 4096 };

/* The `state` of an erase is the type of the chip's erase that it has come to, and at last this. */
enum { READING_BACK = SPI_NOR_ERASE_TYPES };

static uint32_t next_address(const struct spi_nor_queue *self, const struct tephra_operation *operation)
{
    return operation->block * self->block_size +
           (operation->type == TEPHRA_ERASE ? 0 : operation->offset + operation->progress);
}

/* ---- Steps ---- */

static int step_read(const struct spi_nor_queue *self, struct tephra_operation *read)
{
    const uint32_t length = MIN(read->length - read->progress, READ_STEP);
    const int result =
        spi_nor_read(self->nor, next_address(self, read), (uint8_t *)read->data + read->progress, length);
    read->progress += length;
    return result < 0 || read->progress == read->length ? result : NOR_GOES_ON;
}

static int finish_page(const struct spi_nor_queue *self, struct tephra_operation *program)
{
    int result = 0;
    for (uint32_t done = 0; done < self->page.length && result == 0; done += SPI_NOR_LONGEST_CHECK)
        result =
            spi_nor_judge(self->nor, &self->page, done, MIN(self->page.length - done, SPI_NOR_LONGEST_CHECK));
    program->progress += self->page.length;
    return result;
}

static int step_program(struct spi_nor_queue *self, struct tephra_operation *program)
{
    const struct spi_nor_part *part = &self->nor->part;
    const uint32_t address = next_address(self, program);
    const uint32_t room = MIN(part->page_size - address % part->page_size, self->nor->bus->max_length);
    if (program->progress == program->length)
        return 0;
    self->page = (struct spi_nor_change){.address = address,
                                         .data = (const uint8_t *)program->data + program->progress,
                                         .length = MIN(program->length - program->progress, room)};
    int result = spi_nor_start(self->nor, spi_nor_program_header(part, address), &self->page);
    if (result > 0)
        return NOR_PROGRAMMING;
    if (result == 0)
        result = finish_page(self, program);
    return result < 0 ? result : NOR_GOES_ON;
}

/* A block with parameter sectors takes several commands. Returns 0 once none is left. */
static int start_next_sector(struct spi_nor_queue *self, struct tephra_operation *erase)
{
    const struct spi_nor_part *part = &self->nor->part;
    for (; erase->state < READING_BACK; erase->state++, erase->progress = 0) {
        const struct spi_nor_erase type = part->erases[erase->state];
        while (type.size > 0 && erase->progress < self->erase.length && !self->erase.outcome.failed) {
            const uint32_t sector = self->erase.address + erase->progress;
            uint32_t address;
            erase->progress += type.size;
            if (!sector_map_needs(part, self->erase.length, erase->state, sector, &address))
                continue;
            const int result =
                spi_nor_start(self->nor, spi_nor_erase_header(part, type, address), &self->erase);
            return result < 0 ? result : NOR_ERASING;
        }
    }
    return 0;
}

static int step_erase(struct spi_nor_queue *self, struct tephra_operation *erase)
{
    if (erase->state == 0 && erase->progress == 0)
        self->erase =
            (struct spi_nor_change){.address = next_address(self, erase), .length = self->erase_size};
    int result = start_next_sector(self, erase);
    if (result != 0)
        return result;
    const uint32_t length = MIN(self->erase.length - erase->progress, SPI_NOR_LONGEST_CHECK);
    result = spi_nor_judge(self->nor, &self->erase, erase->progress, length);
    erase->progress += length;
    return result < 0 || erase->progress == self->erase.length ? result : NOR_GOES_ON;
}

static int step(void *context, struct tephra_operation *operation, bool brief)
{
    (void)brief;
    struct spi_nor_queue *self = context;
    const bool is_read = operation->type == TEPHRA_READ, is_erase = operation->type == TEPHRA_ERASE;
    if (!is_read && !is_erase &&
        (operation->offset % self->program_unit || operation->length % self->program_unit))
        return -EINVAL;
    int result = spi_nor_begin(self->nor, operation->block * self->block_size);
    if (result > 0)
        return NOR_RECOVERING;
    if (result == 0)
        result = (is_erase  ? step_erase(self, operation)
                  : is_read ? step_read(self, operation)
                            : step_program(self, operation));
    return result > 0 ? result : spi_nor_end(self->nor, result);
}

static int unless_failed(const struct spi_nor_queue *self, int result)
{
    return result < 0 ? spi_nor_end(self->nor, result) : result;
}

static int poll_work(void *context, struct tephra_operation *operation, enum nor_step work)
{
    struct spi_nor_queue *self = context;
    if (work == NOR_RECOVERING)
        return unless_failed(self, spi_nor_begin(self->nor, operation->block * self->block_size));
    const int result = spi_nor_poll_change(self->nor, work == NOR_ERASING ? &self->erase : &self->page);
    return unless_failed(self,
                         result == 0 && work == NOR_PROGRAMMING ? finish_page(self, operation) : result);
}

static int time_out(void *context)
{
    struct spi_nor *nor = ((struct spi_nor_queue *)context)->nor;
    return spi_nor_end(nor, spi_nor_explain_timeout(nor->bus, &nor->part, nor->status));
}

/* ---- Suspending ---- */

/* A suspended chip need not take a change of address mode. */
static bool may_pass(const void *context, const struct tephra_operation *erase,
                     const struct tephra_operation *operation)
{
    const struct spi_nor_queue *self = context;
    const uint32_t erased = erase->block * self->block_size, wanted = operation->block * self->block_size;
    return (operation->type == TEPHRA_READ ? self->passes_reads : self->passes_programs) &&
           erased / self->sector_size != wanted / self->sector_size &&
           spi_nor_share_a_mode(self->nor, erased, wanted);
}

static int suspend(void *context, struct tephra_operation *erase)
{
    (void)erase;
    struct spi_nor_queue *self = context;
    return unless_failed(self, spi_nor_suspend(self->nor, &self->erase));
}

static int resume(void *context, struct tephra_operation *erase)
{
    (void)erase;
    const struct spi_nor_queue *self = context;
    return unless_failed(self, spi_nor_resume(self->nor));
}

/* Micron's chips take no program while one of their smaller erases is suspended. */
static void choose_what_passes(struct spi_nor_queue *self, bool may_suspend)
{
    const struct spi_nor_part *part = &self->nor->part;
    for (size_t type = 0; type < SPI_NOR_ERASE_TYPES; type++)
        self->sector_size = MAX(self->sector_size, part->erases[type].size);
    self->passes_reads = may_suspend && part->suspend.allows_reads;
    self->passes_programs =
        self->passes_reads && part->suspend.allows_programs &&
        (self->block_size == self->sector_size || !(part->traits & SPI_NOR_FAILS_IN_FLAGS));
}

int spi_nor_queue_init(struct spi_nor_queue *self, struct spi_nor *nor,
                       const struct tephra_geometry *geometry, bool may_suspend)
{
    static const struct nor_queue_ops ops = {.lane_of = backlog_only_lane,
                                             .step = step,
                                             .poll = poll_work,
                                             .time_out = time_out,
                                             .may_pass = may_pass,
                                             .suspend = suspend,
                                             .resume = resume};
    const struct nor_times times = {.program = SPI_NOR_PROGRAM_PATIENCE.pause,
                                    .erase = SPI_NOR_ERASE_PATIENCE.pause,
                                    .program_timeout = SPI_NOR_PROGRAM_PATIENCE.timeout,
                                    .erase_timeout = SPI_NOR_ERASE_PATIENCE.timeout,
                                    .least_run = nor->part.suspend.least_run};
    *self = (struct spi_nor_queue){.nor = nor,
                                   .block_size = geometry->block_size,
                                   .program_unit = geometry->page_size,
                                   .erase_size = geometry->block_size};
    choose_what_passes(self, may_suspend);
    const int result = nor_queue_init(&self->turns, &ops, self, 1, nor->bus->clock, times);
    self->turns.backlog.queue.abilities = self->passes_programs ? TEPHRA_QUEUE_SUSPENDS : 0;
    return result;
}

int spi_nor_queue_erase_start(struct spi_nor_queue *self, uint32_t block, uint32_t size)
{
    backlog_drain(&self->turns.backlog);
    self->erase_size = size;
    const int result = backlog_run(&self->turns.backlog, TEPHRA_ERASE, block, 0, NULL, 0);
    self->erase_size = self->block_size;
    return result;
}
