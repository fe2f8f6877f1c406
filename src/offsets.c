#include "src/offsets.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>

/* A cookie is FIRST plus a position, and has this bit too once the listing has passed a damaged entry. */
#define COOKIE_PAST_DAMAGE ((uint64_t)1 << 48)
#define COOKIE_END ((uint64_t)1 << 41)

/* An offset is FIRST plus a group, and two flags. Groups are a little wider than 2^11, which leaves room at
 * the top for tickets that have had to move up. */
enum {
    FIRST = 3,
    GROUP_WIDTH = 2049,
    PAST_DAMAGE = 1 << 29,
    TICKET = 1 << 30,
    MOST_TICKETS = 1 << 16, /* Then all are forgotten. */
    USUAL_MOVE = 256,       /* A ticket moves up one for each that is in its way. */
};

struct ticket {
    uint32_t offset;
    uint64_t cookie;
};

static uint32_t group_of(uint64_t cookie)
{
    return (uint32_t)(((cookie & ~COOKIE_PAST_DAMAGE) - FIRST) / GROUP_WIDTH);
}

uint32_t offsets_after_group(uint64_t cookie)
{
    return (FIRST + group_of(cookie)) | (cookie & COOKIE_PAST_DAMAGE ? PAST_DAMAGE : 0);
}

bool offsets_share_group(uint64_t cookie, uint64_t other)
{
    return group_of(cookie) == group_of(other);
}

static int compare_tickets(const void *left, const void *right)
{
    const struct ticket *a = left, *b = right;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

static const struct ticket *find_ticket(const struct offsets *offsets, uint32_t offset)
{
    struct ticket *const *found =
        tfind(&(struct ticket){.offset = offset}, &offsets->tickets, compare_tickets);
    return found ? *found : NULL;
}

int32_t offsets_ticket(struct offsets *offsets, uint64_t cookie)
{
    if (offsets->count == MOST_TICKETS)
        offsets_clear(offsets);
    uint32_t offset = TICKET | offsets_after_group(cookie);
    for (const struct ticket *taken; (taken = find_ticket(offsets, offset)); offset++)
        if (taken->cookie == cookie)
            return (int32_t)offset;

    struct ticket *ticket = malloc(sizeof *ticket);
    if (ticket)
        *ticket = (struct ticket){offset, cookie};
    if (!ticket || !tsearch(ticket, &offsets->tickets, compare_tickets)) {
        free(ticket);
        return -ENOMEM;
    }
    offsets->count++;
    return (int32_t)offset;
}

uint64_t offsets_cookie(const struct offsets *offsets, uint64_t offset)
{
    if (offset < FIRST)
        return offset;
    if (offset > INT32_MAX)
        return COOKIE_END;
    const struct ticket *ticket = find_ticket(offsets, (uint32_t)offset);
    if (ticket)
        return ticket->cookie;

    const int64_t groups_done = (int64_t)(offset % PAST_DAMAGE) - FIRST + (offset & TICKET ? -USUAL_MOVE : 1);
    const uint64_t positions_done = groups_done > 0 ? (uint64_t)groups_done * GROUP_WIDTH : 0;
    return (FIRST - 1 + positions_done) | (offset & PAST_DAMAGE ? COOKIE_PAST_DAMAGE : 0);
}

void offsets_clear(struct offsets *offsets)
{
    tdestroy(offsets->tickets, free);
    *offsets = (struct offsets){0};
}
