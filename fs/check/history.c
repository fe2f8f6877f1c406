#include "fs/check/history.h"

/* Returns whether all of a frame's payloads pass their CRCs, and if so adds it to the tail. */
static int read_whole(struct scan *scan, const struct scanned_frame *frame)
{
    struct held_frame *held;
    int status = scan_read_frame(scan, frame, &held);
    if (!held)
        return status;
    status = held_frame_complete(scan->mender.media, &held);
    if (status < 0) {
        host_release(scan->mender.media->host, held);
        return status == -EBADMSG ? 0 : status;
    }
    held->next = scan->tail;
    scan->tail = held;
    return 1;
}

/* The tail is newest first. */
static void drop_tail_from(struct scan *scan, uint64_t counter)
{
    while (scan->tail && scan->tail->frame.sequence.counter >= counter) {
        struct held_frame *newest = scan->tail;
        scan->tail = newest->next;
        host_release(scan->mender.media->host, newest);
    }
}

/* On MLC only an anchor vouches for the frames just before a checkpoint. Without one the summary must do: it
 * is better to call a cut damage than to go back silently from damage. */
static uint64_t last_durable(const struct scan *scan, size_t first, size_t end)
{
    const struct scanned_frame *log = scan->log.items;
    const uint32_t mount = log[first].sequence.mount;
    const bool anchored =
        scan->anchored.mount > 0 && mount >= scan->anchored.mount && mount <= scan->ring_mount;
    uint64_t durable = mount == scan->anchored.mount ? scan->anchored.counter : 0;
    for (size_t i = first; i < end; i++) {
        const uint32_t lag = log[i].starts_summary && !anchored ? 0 : log[i].lag;
        durable = max64(durable, excess(log[i].sequence.counter, 1 + lag));
    }
    return durable;
}

/* Among the frames of one mount, those that none calls durable count up to the first that is torn or missing.
 * Moves *end back to it. */
static int find_end_of_log(struct scan *scan, size_t first, size_t *end)
{
    struct scanned_frame *log = scan->log.items;
    const uint64_t durable = last_durable(scan, first, *end);
    for (size_t i = first; i < *end; i++) {
        const uint64_t counter = log[i].sequence.counter;
        log[i].at_risk = counter > durable;
        if (log[i].starts_summary && !log[i].at_risk) /* An opening has copied the tails before it. */
            drop_tail_from(scan, 0);
        if (!log[i].at_risk)
            continue;
        const bool follows =
            counter - 1 == durable || (i > first && log[i - 1].sequence.counter == counter - 1);
        const int whole = follows && log[i].has_table ? read_whole(scan, &log[i]) : follows;
        if (whole < 0)
            return whole;
        if (!whole)
            *end = i;
    }
    return 0;
}

static int compare_with_frame(const void *sequence, const void *frame)
{
    return sequence_compare(*(const struct sequence *)sequence,
                            ((const struct scanned_frame *)frame)->sequence);
}

static size_t keep_nodes_of_log(const struct scan *scan, struct scanned_node *nodes, size_t count)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (bsearch(&nodes[i].sequence, scan->log.items, scan->log.count, sizeof *scan->log.items,
                    compare_with_frame))
            nodes[kept++] = nodes[i];
    return kept;
}

/* Whether the frames of one mount are those of an opening that was cut before it had anchored a checkpoint.
 * They only repeat what came before, and may be torn. An opening's tables all come before its checkpoint. */
static bool is_unfinished_opening(const struct scan *scan, size_t first, size_t end)
{
    const struct scanned_frame *log = scan->log.items;
    const uint32_t mount = log[first].sequence.mount;
    if (scan->anchored.mount == 0 || mount <= scan->anchored.mount || mount > scan->ring_mount)
        return false;
    for (size_t i = first + 1; i < end; i++)
        if (log[i].has_table && !log[i - 1].has_table)
            return false;
    return true;
}

int history_drop_torn(struct scan *scan)
{
    struct scanned_frame *log = scan->log.items;
    size_t kept = 0;
    for (size_t first = 0, next = 0; first < scan->log.count; first = next) {
        while (next < scan->log.count && log[next].sequence.mount == log[first].sequence.mount)
            next++;
        if (is_unfinished_opening(scan, first, next))
            continue;
        /* An opening counts on from the last frame that it could read, and no later one ever counts. */
        drop_tail_from(scan, log[first].sequence.counter);
        while (kept > 0 && log[kept - 1].sequence.counter >= log[first].sequence.counter)
            kept--;
        size_t end = next;
        const int status = find_end_of_log(scan, first, &end);
        if (status < 0)
            return status;
        memmove(log + kept, log + first, (end - first) * sizeof *log);
        kept += end - first;
    }
    scan->log.count = kept;
    scan->leaves.count = keep_nodes_of_log(scan, scan->leaves.items, scan->leaves.count);
    scan->roots.count = keep_nodes_of_log(scan, scan->roots.items, scan->roots.count);
    return 0;
}

static uint64_t frames_missing_before(const struct scan *scan, size_t index)
{
    const struct scanned_frame *log = scan->log.items;
    return excess(log[index].sequence.counter, 1 + (index > 0 ? log[index - 1].sequence.counter : 0));
}

/* A frame lists the objects of the one before it, unless it is the first of its mount. */
static bool lists_what_is_missing(const struct scan *scan, size_t index)
{
    const struct scanned_frame *log = scan->log.items;
    return frames_missing_before(scan, index) == 1 && index > 0 &&
           log[index - 1].sequence.mount == log[index].sequence.mount;
}

static bool changes_are_missing_before(const struct scan *scan, size_t index)
{
    return lists_what_is_missing(scan, index) ? scan->log.items[index].follows_changes
                                              : frames_missing_before(scan, index) > 0;
}

struct sequence history_whole_since(const struct scan *scan)
{
    for (size_t i = scan->log.count; i-- > 0;)
        if (changes_are_missing_before(scan, i))
            return scan->log.items[i].sequence;
    return (struct sequence){0};
}

/* Returns whether the list is incomplete. */
static int lose_listed(const struct scan *scan, size_t index, history_lose_fn *lose, void *context)
{
    struct held_frame *held;
    int status = scan_read_frame(scan, &scan->log.items[index], &held);
    if (!held)
        return status < 0 ? status : 1;
    struct reader touched = held->frame.touched;
    for (uint64_t object = 0; reader_left(&touched) > 0 && status == 0;) {
        object += get_varint(&touched);
        status = touched.failed || object == KEY_END.object ? 1 : lose(context, object);
    }
    host_release(scan->mender.media->host, held);
    return status;
}

int history_losses(const struct scan *scan, struct sequence since, history_lose_fn *lose, void *context)
{
    bool unlisted = false;
    for (size_t i = 0; i < scan->log.count; i++) {
        if (!sequence_before(since, scan->log.items[i].sequence) || !changes_are_missing_before(scan, i))
            continue;
        const int status = lose_listed(scan, i, lose, context);
        if (status < 0)
            return status;
        unlisted |= status > 0 || !lists_what_is_missing(scan, i);
    }
    return unlisted;
}
