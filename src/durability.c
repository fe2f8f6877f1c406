#include "src/durability.h"

#include <errno.h>
#include <stdlib.h>

#include "src/recorder.h"

struct open_writer {
    LIST_ENTRY(open_writer) others;
    tephra_ino ino;
    bool will_close;  /* No descriptor has been closed yet. After one has, there may be no other. */
    bool has_changes; /* Some are waiting for its next close. */
};

enum control_sync_way durability_way(const struct durability *durability)
{
    if (durability->is_stopping)
        return CONTROL_SYNC_EVERY_CHANGE;
    if (durability->hears_sync)
        return CONTROL_SYNC_BY_KERNEL;
    return durability->is_system ? CONTROL_SYNC_ON_CLOSE : CONTROL_SYNC_UNHEARD;
}

bool durability_needs_closes(const struct durability *durability)
{
    return durability_way(durability) == CONTROL_SYNC_ON_CLOSE;
}

static int sync_if(const struct durability *durability, bool must, int result)
{
    if (!must || result < 0)
        return result;
    const int synced = tephra_sync(durability->volume->fs);
    RECORD(durability->volume, synced, .kind = CALL_SYNC);
    return synced < 0 ? synced : result;
}

int durability_settle(struct durability *durability, int result)
{
    return sync_if(
        durability,
        durability->syncs_changes || durability->is_stopping || durability_needs_closes(durability), result);
}

int durability_settle_file(struct durability *durability, tephra_ino ino, int result)
{
    if (durability->syncs_changes || durability->is_stopping)
        return durability_settle(durability, result);
    for (struct open_writer *writer = LIST_FIRST(&durability->writers); writer;
         writer = LIST_NEXT(writer, others))
        if (writer->ino == ino && writer->will_close)
            return durability_settle_write(durability, writer, result);
    return durability_settle(durability, result);
}

/* The kernel itself follows a write to an O_SYNC file, or under -o sync, with an fsync. */
int durability_settle_write(struct durability *durability, struct open_writer *writer, int result)
{
    if (writer)
        writer->has_changes = true;
    return sync_if(durability, durability->is_stopping, result);
}

int durability_open(struct durability *durability, tephra_ino ino, struct open_writer **writer)
{
    *writer = NULL;
    if (!durability_needs_closes(durability))
        return 0;
    *writer = malloc(sizeof **writer);
    if (!*writer)
        return -ENOMEM;
    **writer = (struct open_writer){.ino = ino, .will_close = true};
    LIST_INSERT_HEAD(&durability->writers, *writer, others);
    return 0;
}

int durability_close(struct durability *durability, struct open_writer *writer)
{
    if (!writer)
        return 0;
    const int result = sync_if(durability, writer->has_changes, 0);
    writer->will_close = false;
    writer->has_changes = result < 0;
    return result;
}

/* A mapping may have written since the last close, and a file that the kernel opened for itself has no close.
 */
void durability_release(struct durability *durability, struct open_writer *writer)
{
    if (!writer)
        return;
    (void)durability_close(durability, writer);
    LIST_REMOVE(writer, others);
    free(writer);
}

void durability_clear(struct durability *durability)
{
    for (struct open_writer *writer = LIST_FIRST(&durability->writers), *next; writer; writer = next) {
        next = LIST_NEXT(writer, others);
        free(writer);
    }
    LIST_INIT(&durability->writers);
}
