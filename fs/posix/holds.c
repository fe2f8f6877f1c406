#include "fs/posix/holds.h"

void holds_clear(struct holds *holds)
{
    host_release(holds->host, holds->table);
    *holds = (struct holds){.host = holds->host};
}

/* The inode's cell, or the vacant one that it would take. */
static struct hold *cell_for(const struct holds *holds, tephra_ino ino)
{
    size_t index = (size_t)(ino * 0x9E3779B97F4A7C15U >> 32) % holds->size;
    while (holds->table[index].ino != 0 && holds->table[index].ino != ino)
        index = (index + 1) % holds->size;
    return &holds->table[index];
}

static int enlarge(struct holds *holds)
{
    const struct holds old = *holds;
    struct hold *table = host_allocate_zeroed(holds->host, 2 * old.size + 16, sizeof *table);
    if (!table)
        return -ENOMEM;
    holds->table = table;
    holds->size = 2 * old.size + 16;
    for (size_t i = 0; i < old.size; i++)
        if (old.table[i].ino != 0)
            *cell_for(holds, old.table[i].ino) = old.table[i];
    host_release(holds->host, old.table);
    return 0;
}

int holds_add(struct holds *holds, tephra_ino ino)
{
    if (2 * holds->used >= holds->size && enlarge(holds) < 0)
        return -ENOMEM;
    struct hold *hold = cell_for(holds, ino);
    holds->used += hold->ino == 0;
    *hold = (struct hold){ino, hold->count + 1};
    return 0;
}

bool holds_remove(struct holds *holds, tephra_ino ino)
{
    if (!holds_contain(holds, ino))
        return false;
    struct hold *hold = cell_for(holds, ino);
    if (--hold->count > 0)
        return false;
    hold->ino = 0;
    holds->used--;
    /* Insert the following cells again, since a collision with this one may have displaced them. */
    for (size_t i = (size_t)(hold - holds->table + 1) % holds->size; holds->table[i].ino != 0;
         i = (i + 1) % holds->size) {
        const struct hold pushed = holds->table[i];
        holds->table[i] = (struct hold){0};
        *cell_for(holds, pushed.ino) = pushed;
    }
    return true;
}

bool holds_contain(const struct holds *holds, tephra_ino ino)
{
    return WITH_WRITING && holds->used > 0 && cell_for(holds, ino)->ino != 0;
}
