#include "hal/drivers/spi_nand/queue.h"

#include "hal/drivers/spi_nand/sequence.h"
#include "hal/drivers/stock.h"

#include <sys/param.h>

/* Pausing for a share of the time already waited keeps both the polls and the overshoot small. */
enum { PAUSE_DIVISOR = 32 };

/* A turn of reading takes one to three milliseconds. */
enum { PAGES_PER_READING = 8 };

/* ---- Reading ---- */

/* Keeps the worst of the pages' results in the operation. */
static int read_pages(struct spi_nand_queue *self, struct tephra_operation *read)
{
    const uint32_t page_size = self->nand->part->page_size;
    for (int count = 0; count < PAGES_PER_READING && read->progress < read->length; count++) {
        const uint32_t offset = read->offset + read->progress, column = offset % page_size;
        const uint32_t piece = MIN(read->length - read->progress, page_size - column);
        const int result =
            spi_nand_read_page(self->pages, spi_nand_row(self->nand, read->block, offset / page_size), column,
                               (uint8_t *)read->data + read->progress, piece);
        if (result < 0 && result != -EBADMSG)
            return result;
        read->result = stock_worse_read(read->result, result);
        read->progress += piece;
    }
    return 0;
}

static void go_on_reading(struct spi_nand_queue *self, struct tephra_operation *read)
{
    int result = spi_nand_begin(self->nand, read->block, SPI_NAND_CORRECTED);
    result = spi_nand_end(self->nand, result < 0 ? result : read_pages(self, read));
    if (result < 0 || read->progress == read->length)
        backlog_finish(&self->backlog, read, result < 0 ? result : read->result);
}

/* ---- Programming and erasing ---- */

/* An erase would wipe the factory's mark for good, so the caller's word is not taken for it. */
static int check_change(const struct spi_nand_queue *self, const struct tephra_operation *change)
{
    const uint32_t page_size = self->nand->part->page_size;
    if (change->type != TEPHRA_ERASE && (change->offset % page_size || change->length % page_size))
        return -EINVAL;
    const int bad = spi_nand_is_bad(self->marks, change->block);
    return bad > 0 ? -EINVAL : bad;
}

static int send_change(const struct spi_nand_queue *self, const struct tephra_operation *change)
{
    const int result = spi_nand_begin(self->nand, change->block, SPI_NAND_CORRECTED);
    if (result < 0)
        return result;
    if (change->type == TEPHRA_ERASE)
        return spi_nand_start_erase(self->nand, change->block);
    const uint32_t page = (change->offset + change->progress) / self->nand->part->page_size;
    return spi_nand_start_page(self->pages, spi_nand_row(self->nand, change->block, page),
                               (const uint8_t *)change->data + change->progress);
}

/* Ends the sequence of an erase, or of one page. */
static void conclude(struct spi_nand_queue *self, struct tephra_operation *change, int result)
{
    self->busy = NULL;
    result = spi_nand_end(self->nand, result);
    change->progress += self->nand->part->page_size;
    if (result < 0 || change->type == TEPHRA_ERASE || change->progress == change->length)
        backlog_finish(&self->backlog, change, result);
}

static void go_on_changing(struct spi_nand_queue *self, struct tephra_operation *change)
{
    const bool is_erase = change->type == TEPHRA_ERASE;
    int result = check_change(self, change);
    if (result < 0 || (!is_erase && change->length == 0)) {
        backlog_finish(&self->backlog, change, result);
        return;
    }
    result = send_change(self, change);
    if (result < 0) {
        conclude(self, change, result);
        return;
    }
    self->busy = change;
    self->started = clock_now(&self->backlog.clock);
    self->next_poll = self->started + (is_erase ? SPI_NAND_QUICKEST_ERASE : SPI_NAND_QUICKEST_PROGRAM);
}

/* `now` is from before the poll, so a process that was not scheduled for a while does not blame the chip. */
static void poll_chip(struct spi_nand_queue *self, uint64_t now)
{
    const uint64_t waited = now - self->started;
    const int result = spi_nand_poll_change(self->nand, self->busy->type == TEPHRA_ERASE);
    if (result <= 0 || waited >= SPI_NAND_TIMEOUT)
        conclude(self, self->busy, result <= 0 ? result : -ETIMEDOUT);
    else
        self->next_poll = clock_now(&self->backlog.clock) + MICROSECOND + waited / PAUSE_DIVISOR;
}

/* ---- Turns ---- */

static struct tephra_operation *oldest_on(const struct spi_nand_queue *self, uint32_t block)
{
    struct tephra_operation *operation = self->backlog.lanes[0];
    while (operation && operation->block != block)
        operation = operation->next;
    return operation;
}

/* Whatever a call is waiting for goes first. Otherwise reads and changes take turns. */
static struct tephra_operation *choose(const struct spi_nand_queue *self)
{
    if (self->backlog.urgent)
        return oldest_on(self, self->backlog.urgent->block);
    for (struct tephra_operation *operation = self->backlog.lanes[0]; operation; operation = operation->next)
        if ((operation->type == TEPHRA_READ) != self->has_just_read &&
            backlog_may_start(&self->backlog, operation))
            return operation;
    return self->backlog.lanes[0];
}

/* Polls the chip if it is busy, and otherwise takes `next` further. Returns the pause that is due. */
static uint64_t work(struct spi_nand_queue *self, struct tephra_operation *next)
{
    uint64_t now = clock_now(&self->backlog.clock);
    if (self->busy) {
        if (now >= self->next_poll)
            poll_chip(self, now);
    } else if (next) {
        self->has_just_read = next->type == TEPHRA_READ;
        (self->has_just_read ? go_on_reading : go_on_changing)(self, next);
    }
    now = clock_now(&self->backlog.clock);
    return self->busy && self->next_poll > now ? self->next_poll - now : 0;
}

static uint64_t advance(struct backlog *backlog)
{
    struct spi_nand_queue *self = backlog->context;
    return work(self, choose(self));
}

void spi_nand_queue_await(struct spi_nand_queue *self, uint32_t block)
{
    while (self->busy || oldest_on(self, block))
        clock_sleep(&self->backlog.clock, work(self, oldest_on(self, block)));
}

int spi_nand_queue_init(struct spi_nand_queue *self, struct spi_nand *nand, struct spi_nand_pages *pages,
                        struct spi_nand_marks *marks)
{
    static const struct backlog_ops ops = {.lane_of = backlog_only_lane, .advance = advance};
    *self = (struct spi_nand_queue){.nand = nand, .pages = pages, .marks = marks};
    return backlog_init(&self->backlog, &ops, self, 1, nand->bus->clock);
}

void spi_nand_queue_destroy(struct spi_nand_queue *self)
{
    backlog_destroy(&self->backlog);
}
