#include "tests/support/history.h"

#include "tests/support/heap.h"

#include <stdlib.h>
#include <sys/stat.h>

void history_restart(struct history *history, const struct model *durable)
{
    const tephra_ino highest_returned = history->highest_returned;
    history_free(history);
    history->highest_returned = highest_returned;
    history_add(history, &(struct operation){.kind = DO_SYNC}, durable);
}

void history_add(struct history *history, const struct operation *operation, const struct model *after)
{
    history->steps = heap_resize(history->steps, (history->count + 1) * sizeof *history->steps);
    history->steps[history->count++] = (struct history_step){*operation, model_copy(after)};
}

void history_free(struct history *history)
{
    for (size_t i = 0; i < history->count; i++)
        model_free(&history->steps[i].after);
    free(history->steps);
    *history = (struct history){0};
}

/* How many leading bytes of a write or a punch the file holds. */
static uint32_t surviving_length(const struct operation *operation, const struct model_file *file)
{
    uint8_t *bytes = operation_bytes(operation);
    int64_t accepted = operation->kind == DO_WRITE ? operation->result : operation->length;
    uint32_t length = 0;
    while (length < accepted && operation->offset + length < file->stat.size &&
           file->data[operation->offset + length] == bytes[length])
        length++;
    free(bytes);
    return length;
}

static bool is_part_way(const struct model *before, const struct operation *operation,
                        const struct model *found)
{
    const struct model_file *file = model_find(found, operation->ino);
    bool splits = operation->kind == DO_WRITE || operation->kind == DO_PUNCH;
    if (!splits || !file || !S_ISREG(file->stat.mode))
        return false;

    struct operation part = *operation;
    part.result = part.length = surviving_length(operation, file);
    if (part.length == 0)
        return false;
    struct model state = model_copy(before);
    model_apply(&state, &part);
    bool matches = model_matches(&state, found, NULL);
    model_free(&state);
    return matches;
}

bool history_allows(const struct history *history, const struct model *found)
{
    for (size_t i = 0; i < history->count; i++)
        if (model_matches(&history->steps[i].after, found, NULL))
            return true;
    for (size_t i = 1; i < history->count; i++) {
        const struct operation operation = model_as_punch(&history->steps[i].operation);
        if (is_part_way(&history->steps[i - 1].after, &operation, found))
            return true;
    }
    return false;
}

void history_explain(const struct history *history, const struct model *found, FILE *stream)
{
    for (size_t i = 0; i < history->count; i++) {
        struct tephra_error difference = {"it matches"};
        model_matches(&history->steps[i].after, found, &difference);
        fputs("  against the state after ", stream);
        operation_print(&history->steps[i].operation, stream);
        fprintf(stream, ": %s\n", difference.text);
    }
}
