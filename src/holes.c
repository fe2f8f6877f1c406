#include "src/holes.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "src/browse.h"
#include "src/handlers.h"

enum {
    LARGEST_PROBE = 128 * 1024,
    MOST_PROBES_FOR_STAT = 128, /* A stat must be quick, so past these it assumes that there is data. */
};

#define NOWHERE UINT64_MAX

enum question { WHERE_IS_DATA, WHERE_IS_A_HOLE, IS_THERE_DATA };

struct span {
    uint64_t from, to;
};

/* A question that awaits its answer. Other requests are served meanwhile, so each turn asks the library anew.
 */
struct search {
    LIST_ENTRY(search) others;
    fuse_req_t request;
    enum question question;
    tephra_ino ino;
    uint64_t start;
    uint64_t cursor; /* What is sought is not in the kernel's cache before here. */
    uint64_t found;  /* Where it is in that cache, or NOWHERE. */

    struct span probe;  /* The bytes last asked of the kernel... */
    uint64_t additions; /* ...and zero_pages_additions at that time. */
    uint64_t probe_count;
};

static uint64_t page_start(const struct mount *mount, uint64_t offset)
{
    return offset - offset % mount->host_page_size;
}

static uint64_t page_end(const struct mount *mount, uint64_t offset)
{
    return page_start(mount, offset) + mount->host_page_size;
}

static bool is_zero(const char *bytes, size_t length)
{
    return bytes[0] == 0 && memcmp(bytes, bytes + 1, length - 1) == 0;
}

static int note_page(struct mount *mount, tephra_ino ino, uint64_t offset)
{
    /* The kernel may be caching a count of no blocks. A negative offset leaves its pages alone. */
    if (zero_pages_additions(&mount->zero_pages, ino) == 0)
        (void)fuse_lowlevel_notify_inval_inode(mount->session, ino, -1, 0);
    return zero_pages_add(&mount->zero_pages, ino, offset / mount->host_page_size);
}

int holes_note_read(struct mount *mount, tephra_ino ino, uint64_t offset, const char *data, size_t length)
{
    const size_t page = mount->host_page_size;
    if (mount->volume.flash->read_only || !node_is_live(ino) || offset % page)
        return 0;
    int result = 0;
    for (size_t done = 0; done < length && result == 0; done += page)
        if (is_zero(data + done, MIN(page, length - done)))
            result = note_page(mount, ino, offset + done);
    return result;
}

int holes_note_cut(struct mount *mount, tephra_ino ino, uint64_t offset)
{
    return offset % mount->host_page_size ? note_page(mount, ino, offset) : 0;
}

/* Gives the first bytes of a hole that the kernel may be caching: in a zero page, or in one that the hole
 * shares with data. */
static bool first_suspect(const struct mount *mount, tephra_ino ino, struct span hole, uint64_t size,
                          struct span *suspect)
{
    const uint64_t page = mount->host_page_size;
    struct page_run run;
    if (mount->volume.flash->read_only || !node_is_live(ino) || hole.from >= hole.to)
        return false;
    if (hole.from % page)
        *suspect = (struct span){hole.from, page_end(mount, hole.from)};
    else if (zero_pages_next(&mount->zero_pages, ino, hole.from / page, &run) && run.first * page < hole.to)
        *suspect = (struct span){run.first * page, run.end * page};
    else if (hole.to % page && hole.to < size)
        *suspect = (struct span){page_start(mount, hole.to), hole.to};
    else
        return false;
    suspect->to = MIN(MIN(suspect->to, hole.to), suspect->from + LARGEST_PROBE);
    return true;
}

/* Returns false if the kernel cannot be asked. */
static bool probe(struct search *search, struct span span)
{
    const struct mount *mount = mount_of(search->request);
    search->probe = span;
    search->additions = zero_pages_additions(&mount->zero_pages, search->ino);
    if (search->question == IS_THERE_DATA && search->probe_count++ == MOST_PROBES_FOR_STAT)
        return false;
    return fuse_lowlevel_notify_retrieve(mount->session, search->ino, (size_t)(span.to - span.from),
                                         (off_t)span.from, search) == 0;
}

/* These two give an offset or an error, or -EINPROGRESS once they have sent a probe. In doubt, it is data. */
static int64_t seek_data(struct search *search, uint64_t size)
{
    struct mount *mount = mount_of(search->request);
    const int64_t stored = BROWSE(seek, mount, search->ino, search->start, TEPHRA_SEEK_DATA);
    if (stored < 0 && stored != -ENXIO)
        return stored;
    const struct span hole = {search->cursor, stored < 0 ? size : (uint64_t)stored};
    struct span suspect;
    if (search->found < hole.to)
        return (int64_t)search->found;
    if (!first_suspect(mount, search->ino, hole, size, &suspect))
        return stored;
    return probe(search, suspect) ? -EINPROGRESS : (int64_t)suspect.from;
}

static int64_t seek_hole(struct search *search, uint64_t size)
{
    struct mount *mount = mount_of(search->request);
    if (search->cursor >= size)
        return search->start < size ? (int64_t)size : -ENXIO;
    const int64_t from = BROWSE(seek, mount, search->ino, search->cursor, TEPHRA_SEEK_HOLE);
    if (from < 0 || (uint64_t)from == size || (uint64_t)from == search->found)
        return from;
    const int64_t to = BROWSE(seek, mount, search->ino, (uint64_t)from, TEPHRA_SEEK_DATA);
    if (to < 0 && to != -ENXIO)
        return to;
    const struct span hole = {(uint64_t)from, to < 0 ? size : (uint64_t)to};
    struct span suspect;
    if (!first_suspect(mount, search->ino, hole, size, &suspect) || suspect.from > hole.from)
        return from;
    return probe(search, suspect) ? -EINPROGRESS : (int64_t)size;
}

/* Answers and frees the search, or sends its next probe. */
static void take_turn(struct search *search)
{
    fuse_req_t request = search->request;
    struct tephra_stat stat = {0};
    int64_t answer = BROWSE(getattr, mount_of(request), search->ino, &stat);
    if (answer == 0)
        answer = (search->question == WHERE_IS_A_HOLE ? seek_hole : seek_data)(search, stat.size);
    if (answer == -EINPROGRESS)
        return;

    if (search->question == IS_THERE_DATA && (answer >= 0 || answer == -ENXIO)) {
        struct fuse_entry_param entry = mount_entry(mount_of(request), &stat);
        entry.attr.st_blocks = MAX(entry.attr.st_blocks, answer >= 0);
        fuse_reply_attr(request, &entry.attr, entry.attr_timeout);
    } else if (answer < 0) {
        reply_status(request, (int)answer);
    } else {
        fuse_reply_lseek(request, answer);
    }
    LIST_REMOVE(search, others);
    free(search);
}

/* Takes the leading bytes of the probe that the kernel had, a page at a time. */
static void examine(struct mount *mount, struct search *search, const char *bytes, size_t length)
{
    const struct span probe = search->probe;
    uint64_t end = probe.from + length;
    if (end < probe.to && page_start(mount, end) > probe.from)
        end = page_start(mount, end);
    for (search->cursor = probe.from; search->cursor < end;) {
        const uint64_t next = MIN(page_end(mount, search->cursor), end);
        const bool is_hole = is_zero(bytes + (search->cursor - probe.from), (size_t)(next - search->cursor));
        if (is_hole == (search->question == WHERE_IS_A_HOLE)) {
            search->found = search->cursor;
            return;
        }
        search->cursor = next;
    }
}

/* The kernel did not have the probe's first page, so there the hole is a hole. */
static void pass_absent_page(struct mount *mount, struct search *search)
{
    const uint64_t offset = search->probe.from;
    const bool may_have_it_now = search->additions != zero_pages_additions(&mount->zero_pages, search->ino);
    if (!may_have_it_now)
        zero_pages_remove(&mount->zero_pages, search->ino, offset / mount->host_page_size);
    if (search->question == WHERE_IS_A_HOLE)
        search->cursor = search->found = offset;
    else
        search->cursor = page_end(mount, offset);
}

static void on_copy(fuse_req_t request, void *search, fuse_ino_t ino, off_t offset, struct fuse_bufvec *copy)
{
    (void)ino, (void)offset;
    if (copy->buf[0].size > 0)
        examine(mount_of(request), search, copy->buf[0].mem, copy->buf[0].size);
    else
        pass_absent_page(mount_of(request), search);
    fuse_reply_none(request);
    take_turn(search);
}

static void ask(fuse_req_t request, enum question question, tephra_ino ino, uint64_t offset)
{
    struct search *search = malloc(sizeof *search);
    if (!search) {
        reply_status(request, -ENOMEM);
        return;
    }
    *search = (struct search){.request = request,
                              .question = question,
                              .ino = ino,
                              .start = offset,
                              .cursor = offset,
                              .found = NOWHERE};
    LIST_INSERT_HEAD(&mount_of(request)->searches, search, others);
    take_turn(search);
}

void holes_reply_attributes(fuse_req_t request, tephra_ino ino)
{
    ask(request, IS_THERE_DATA, ino, 0);
}

/* Only SEEK_DATA and SEEK_HOLE come this far. */
static void on_lseek(fuse_req_t request, fuse_ino_t ino, off_t offset, int whence,
                     struct fuse_file_info *file)
{
    (void)file;
    if (offset < 0)
        reply_status(request, -ENXIO);
    else
        ask(request, whence == SEEK_DATA ? WHERE_IS_DATA : WHERE_IS_A_HOLE, ino, (uint64_t)offset);
}

void holes_clear(struct mount *mount)
{
    for (struct search *search = LIST_FIRST(&mount->searches), *next; search; search = next) {
        next = LIST_NEXT(search, others);
        free(search);
    }
    LIST_INIT(&mount->searches);
    zero_pages_clear(&mount->zero_pages);
}

void handle_holes(struct fuse_lowlevel_ops *table)
{
    table->lseek = on_lseek;
    table->retrieve_reply = on_copy;
}
