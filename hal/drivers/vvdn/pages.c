#include "hal/drivers/vvdn/pages.h"

#include "hal/blank.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

enum {
    ALL_STEPS = (1 << VVDN_STEPS) - 1,
    SURVEY_COLUMN = (VVDN_STEPS + 1) * VVDN_STEP_STRIDE - VVDN_PAGE_SIZE, /* So as to end with the seal. */
    MARK_COLUMN = VVDN_PAGE_SIZE, /* In the first and last page. ECC puts data byte 15964 there. */
    MARK_LENGTH = 2,              /* Of the read; the mark is its first byte. */
    MARK_READS = 3,
    CHECK_READS = 3, /* Noise in one read must not cost a block. */
};

/* ---- Counting bits ---- */

static int differing_bits(const uint8_t *one, const uint8_t *other, size_t length)
{
    int bits = 0;
    for (size_t at = 0; at < length; at++)
        if (one[at] != other[at])
            bits += __builtin_popcount(one[at] ^ other[at]);
    return bits;
}

/* Stops counting once there are more than the ECC could mend. */
static int zero_bits(const uint8_t *bytes, size_t length)
{
    int bits = 0;
    if (bytes_are_blank(bytes, length))
        return 0;
    for (size_t at = 0; at < length && bits <= VVDN_STRENGTH; at++)
        bits += __builtin_popcount(bytes[at] ^ 0xFFU);
    return bits;
}

/* ---- Raw reads. Each reaches 16384 of the page's bytes. ---- */

/* The most bits in which a step's data differs from what the ECC gave. */
static int count_corrections(const struct vvdn_buffer *buffer)
{
    int most = 0;

    for (size_t step = 0; step < VVDN_STEPS; step++) {
        const size_t at = step * VVDN_STEP_STRIDE;
        const int bits = differing_bits(buffer->raw + at, buffer->page + step * VVDN_STEP_SIZE,
                                        MIN(VVDN_PAGE_SIZE - at, VVDN_STEP_SIZE));
        most = MAX(most, bits);
    }
    return MIN(most, VVDN_STRENGTH);
}

/* Zero bits in the codewords at the end of the page, parity included. */
struct survey {
    int in_seal;
    int most; /* In any one, the seal's too. */
};

/* Any program leaves zeros here: ours the seal, and another program's at least the parity of its steps. */
static struct survey take_survey(const uint8_t *raw)
{
    size_t left = VVDN_PAGE_SIZE - VVDN_STEP_STRIDE;
    struct survey survey;

    survey.most = survey.in_seal = zero_bits(raw + left, VVDN_STEP_STRIDE);
    while (left > 0) {
        const size_t length = MIN(left, VVDN_STEP_STRIDE);
        left -= length;
        const int zeros = zero_bits(raw + left, length);
        survey.most = MAX(survey.most, zeros);
    }
    return survey;
}

/* ---- Stages. Each takes the outcome of its command, and returns the next. ---- */

/* What the decoder makes of an erased page is unknown, so only a raw read can tell. A programmed page without
 * a seal is damaged, unless the seal's place is erased: then another program wrote it, and there is only the
 * ECC to trust. */
static enum vvdn_stage after_survey(struct vvdn_pages *pages, struct vvdn_task *task)
{
    const struct survey survey = take_survey(task->buffer->raw);

    pages->met_erased = survey.most <= VVDN_STRENGTH;
    pages->met_block = task->block;
    if (pages->met_erased) {
        memset(task->buffer->page, 0xFF, VVDN_PAGE_SIZE);
        task->to = VVDN_PAGE_SIZE;
        task->result = survey.most;
    } else if (task->stage == VVDN_GUESSING_ERASED) {
        return VVDN_FETCHING;
    } else if (survey.in_seal > VVDN_STRENGTH) {
        task->damaged_steps = ALL_STEPS;
    }
    return VVDN_DONE;
}

static enum vvdn_stage after_fetch(struct vvdn_task *task)
{
    if (!vvdn_seal_is_present(task->buffer->seal))
        return VVDN_SURVEYING;
    task->damaged_steps = vvdn_seal_check(task->buffer->page, task->buffer->seal, task->from / VVDN_STEP_SIZE,
                                          task->to / VVDN_STEP_SIZE);
    return task->counts ? VVDN_COUNTING : VVDN_DONE;
}

static enum vvdn_stage after_count(struct vvdn_task *task)
{
    task->result = count_corrections(task->buffer);
    return VVDN_DONE;
}

static enum vvdn_stage after_status(const struct vvdn_pages *pages, struct vvdn_task *task)
{
    task->result = vvdn_status_result(task->buffer);
    return task->result == 0 && task->operation->type == TEPHRA_PROGRAM_CHECKED && !pages->trusts_status
               ? VVDN_CHECKING
               : VVDN_DONE;
}

/* The seal tells the page from an erased one whatever its data, and costs one read of the array. */
static enum vvdn_stage after_check(struct vvdn_task *task)
{
    if (memcmp(task->buffer->raw, task->buffer->seal, VVDN_STEP_SIZE) == 0)
        return VVDN_DONE;
    if (++task->checks < CHECK_READS)
        return VVDN_CHECKING;
    task->result = -EIO;
    return VVDN_DONE;
}

/* ---- Tasks ---- */

static void set_part(struct vvdn_task *task)
{
    const struct tephra_operation *operation = task->operation;

    task->block = operation->block;
    task->page = vvdn_page_at(operation, task->progress);
    task->offset = (operation->offset + task->progress) % VVDN_PAGE_SIZE;
    task->length = MIN(operation->length - task->progress, VVDN_PAGE_SIZE - task->offset);
}

static void begin_read(struct vvdn_pages *pages, struct vvdn_task *task, bool alone)
{
    /* Erased pages come in runs, within a block or as a mount looks at one unused block after another. */
    const bool in_run = pages->met_erased && (alone || pages->met_block == task->block);

    pages->uncounted = (pages->uncounted + 1) % pages->count_every;
    task->counts = pages->uncounted == 0;
    task->stage = in_run ? VVDN_GUESSING_ERASED : VVDN_FETCHING;
    task->from = task->counts ? 0 : task->offset - task->offset % VVDN_STEP_SIZE;
    task->to = task->counts || task->sequential
                   ? VVDN_PAGE_SIZE
                   : howmany(task->offset + task->length, VVDN_STEP_SIZE) * VVDN_STEP_SIZE;
}

void vvdn_task_begin(struct vvdn_pages *pages, struct vvdn_task *task, struct vvdn_buffer *buffer, bool alone)
{
    const struct tephra_operation *operation = task->operation;

    task->buffer = buffer;
    set_part(task);
    if (operation->type == TEPHRA_ERASE) {
        task->stage = VVDN_ERASING;
    } else if (operation->type == TEPHRA_READ) {
        begin_read(pages, task, alone);
    } else {
        memcpy(buffer->page, (const uint8_t *)operation->data + task->progress, VVDN_PAGE_SIZE);
        vvdn_seal_make(buffer->page, VVDN_STEP_SIZE, buffer->seal);
        task->stage = VVDN_PROGRAMMING;
    }
}

struct vvdn_order vvdn_task_order(const struct vvdn_task *task)
{
    static const struct vvdn_order orders[] = {
        [VVDN_GUESSING_ERASED] = {VVDN_READ_RAW, .column = SURVEY_COLUMN, .length = VVDN_PAGE_SIZE},
        [VVDN_FETCHING] = {.command = VVDN_READ},
        [VVDN_SURVEYING] = {VVDN_READ_RAW, .column = SURVEY_COLUMN, .length = VVDN_PAGE_SIZE},
        [VVDN_COUNTING] = {VVDN_READ_RAW, .length = VVDN_PAGE_SIZE},
        [VVDN_PROGRAMMING] = {.command = VVDN_PROGRAM},
        [VVDN_ERASING] = {.command = VVDN_ERASE},
        [VVDN_ASKING_STATUS] = {.command = VVDN_STATUS},
        [VVDN_CHECKING] = {.command = VVDN_READ_SEAL},
    };
    struct vvdn_order order = orders[task->stage];

    order.block = task->block;
    order.page = task->page;
    if (order.command == VVDN_READ) {
        order.column = task->from;
        order.length = task->to - task->from;
    }
    order.first_plane = task->first_plane && task->stage == VVDN_PROGRAMMING;
    return order;
}

static enum vvdn_stage next_stage(struct vvdn_pages *pages, struct vvdn_task *task)
{
    switch (task->stage) {
    case VVDN_GUESSING_ERASED:
    case VVDN_SURVEYING:
        return after_survey(pages, task);
    case VVDN_FETCHING:
        return after_fetch(task);
    case VVDN_COUNTING:
        return after_count(task);
    case VVDN_PROGRAMMING:
    case VVDN_ERASING:
        return VVDN_ASKING_STATUS;
    case VVDN_ASKING_STATUS:
        return after_status(pages, task);
    case VVDN_CHECKING:
        return after_check(task);
    case VVDN_DONE:
        break;
    }
    return VVDN_DONE;
}

void vvdn_task_step(struct vvdn_pages *pages, struct vvdn_task *task)
{
    task->stage = next_stage(pages, task);
}

bool vvdn_task_precedes(const struct vvdn_task *task, const struct tephra_operation *operation)
{
    const uint32_t page = task->page * VVDN_PAGE_SIZE, end = page + task->offset + task->length;
    const uint32_t start = operation->offset + operation->progress;

    return operation->block == task->block &&
           (start == end || (start > end && start < page + VVDN_PAGE_SIZE));
}

bool vvdn_task_reuse(struct vvdn_task *task, struct tephra_operation *operation)
{
    const uint32_t page = task->page * VVDN_PAGE_SIZE;

    if (task->result < 0 || !vvdn_task_precedes(task, operation) ||
        vvdn_page_at(operation, operation->progress) != task->page ||
        MIN(operation->offset + operation->length - page, VVDN_PAGE_SIZE) > task->to)
        return false;
    task->operation = operation;
    task->progress = operation->progress;
    set_part(task);
    return true;
}

int vvdn_task_deliver(const struct vvdn_task *task)
{
    if (task->result < 0 || task->operation->type != TEPHRA_READ)
        return task->result;
    const uint32_t first = task->offset / VVDN_STEP_SIZE;
    const uint32_t last = (task->offset + task->length - 1) / VVDN_STEP_SIZE;

    memcpy((uint8_t *)task->operation->data + task->progress, task->buffer->page + task->offset,
           task->length);
    return task->damaged_steps & ((2U << last) - (1U << first)) ? -EBADMSG : task->result;
}

/* ---- Factory marks ---- */

/* A mark is any zero bit in its byte, unless the bit is gone when read again, or the page has our seal, as on
 * a used card that has lost its table. */
static int page_has_mark(struct vvdn_pages *pages, uint32_t block, uint32_t page)
{
    const struct vvdn_buffer *buffer = &pages->chips.engine.memory->direct;
    const struct vvdn_order mark = {VVDN_READ_RAW, block, page, .column = MARK_COLUMN, .length = MARK_LENGTH};
    uint8_t lasting = 0;

    for (unsigned reads = 0; reads < MARK_READS; reads++) {
        const int result = vvdn_chips_run(&pages->chips, &mark);
        if (result < 0)
            return result;
        lasting |= buffer->raw[0];
        if (lasting == 0xFF)
            return 0;
    }
    const int result =
        vvdn_chips_run(&pages->chips, &(struct vvdn_order){VVDN_READ, block, page, .length = VVDN_PAGE_SIZE});
    return result < 0 ? result : !vvdn_seal_is_present(buffer->seal);
}

int vvdn_pages_has_factory_mark(struct vvdn_pages *pages, uint32_t block)
{
    const int marked = page_has_mark(pages, block, 0);
    return marked != 0 ? marked : page_has_mark(pages, block, VVDN_PAGES_PER_BLOCK - 1);
}
