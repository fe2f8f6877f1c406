/* Which of the log's frames count, among those that a scan has found, and what is missing between them. */
#include "fs/store/scan/frames.h"

/* Returns whether a frame extends the log, and if it has a table adds it to the tail. */
static int extend_log(struct scan *scan, struct log_end *end, const struct scanned_frame *frame)
{
    if (!log_end_expects(end, frame->sequence.counter))
        return 0;
    struct held_frame *held = NULL;
    int status = frame->has_table ? frames_read_head(scan, frame, &held) : 0;
    if (held || !frame->has_table)
        status = log_end_accept(end, &scan->store->media, &held);
    if (status > 0 && held) {
        held->next = scan->tail;
        scan->tail = held;
    } else {
        host_release(scan->host, held);
    }
    return status;
}

static void drop_tail_from(struct scan *scan, uint64_t counter)
{
    while (scan->tail && scan->tail->frame.sequence.counter >= counter)
        held_frame_drop(scan->host, &scan->tail);
}

/* Works out which frames of one mount are durable. On MLC only an anchor vouches for the frames just before a
 * checkpoint. If the anchor is lost, the summary is taken to vouch for them instead: it is better to report a
 * cut as damage than to lose changes to damage in silence. */
static struct log_end note_frames(const struct scan *scan, size_t first, size_t end)
{
    const struct scanned_frame *log = scan->log.items;
    const uint32_t mount = log[first].sequence.mount;
    const bool anchored = scan->anchored.mount > 0 && mount >= scan->anchored.mount &&
                          mount <= scan->store->ring.sequence.mount;
    struct log_end log_end = {.durable = mount == scan->anchored.mount ? scan->anchored.counter : 0,
                              .limit = UINT64_MAX};
    for (size_t i = first; i < end; i++)
        log_end_note(&log_end, log[i].sequence.counter, log[i].starts_summary && !anchored ? 0 : log[i].lag);
    return log_end;
}

/* Takes one mount's frames, from `first` up to *end. Moves *end back to the first that does not count. */
static int find_end_of_log(struct scan *scan, size_t first, size_t *end)
{
    struct scanned_frame *log = scan->log.items;
    struct log_end log_end = note_frames(scan, first, *end);
    for (size_t i = first; i < *end; i++) {
        log[i].at_risk = log[i].sequence.counter > log_end.durable;
        if (log[i].starts_summary && !log[i].at_risk) /* An opening has copied the tails before it. */
            drop_tail_from(scan, 0);
        const int counts = log[i].at_risk ? extend_log(scan, &log_end, &log[i]) : 1;
        if (counts < 0)
            return counts;
        if (!counts)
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
        if (list_find(&scan->log, &nodes[i].sequence, compare_with_frame))
            nodes[kept++] = nodes[i];
    return kept;
}

/* Whether the frames of one mount are those of an opening that was cut before it had anchored a checkpoint.
 * They only repeat what came before, and may be torn. An opening's tables all come before its checkpoint. */
static bool is_unfinished_opening(const struct scan *scan, size_t first, size_t end)
{
    const struct scanned_frame *log = scan->log.items;
    const uint32_t mount = log[first].sequence.mount;
    if (scan->anchored.mount == 0 || mount <= scan->anchored.mount ||
        mount > scan->store->ring.sequence.mount)
        return false;
    for (size_t i = first + 1; i < end; i++)
        if (log[i].has_table && !log[i - 1].has_table)
            return false;
    return true;
}

int scan_drop_torn(struct scan *scan)
{
    struct scanned_frame *log = scan->log.items;
    size_t kept = 0;
    for (size_t first = 0, next = 0; first < scan->log.count; first = next) {
        while (next < scan->log.count && log[next].sequence.mount == log[first].sequence.mount)
            next++;
        if (is_unfinished_opening(scan, first, next))
            continue;
        /* An opening counts on from the last frame that it could read, which voids any frames after that. */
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

struct sequence scan_whole_since(const struct scan *scan)
{
    for (size_t i = scan->log.count; i-- > 0;)
        if (changes_are_missing_before(scan, i))
            return scan->log.items[i].sequence;
    return (struct sequence){0};
}

/* Returns whether the list is incomplete. */
static int visit_listed(const struct scan *scan, size_t index, object_fn *visit, void *context)
{
    struct held_frame *held;
    int status = frames_read_head(scan, &scan->log.items[index], &held);
    if (!held)
        return status < 0 ? status : 1;
    status = frame_visit_touched(&held->frame, visit, context);
    host_release(scan->host, held);
    return status;
}

int scan_visit_losses(const struct scan *scan, struct sequence since, object_fn *visit, void *context)
{
    bool unlisted = false;
    for (size_t i = 0; i < scan->log.count; i++) {
        if (!sequence_before(since, scan->log.items[i].sequence) || !changes_are_missing_before(scan, i))
            continue;
        const int status = visit_listed(scan, i, visit, context);
        if (status < 0)
            return status;
        unlisted |= status > 0 || !lists_what_is_missing(scan, i);
    }
    return unlisted;
}
