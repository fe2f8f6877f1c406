#include "src/protocol.h"

#include <errno.h>
#include <linux/fuse.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "src/nodes.h"

/* The kernel's headers may be older than these. */
enum {
    OPCODE_SYNCFS = 50,
    OPCODE_TMPFILE = 51,
    INIT_HAS_FLAGS2 = 1 << 30,
    FLAGS2_HAS_SYNCFS = 1 << (43 - 32),
    MINOR_OF_LINUX_6_18 = 45,

    /* An init and its reply, as arrays of 32-bit words. */
    INIT_MINOR = 1,
    INIT_FLAGS = 3,
    INIT_FLAGS2 = 4,
    REPLY_FLAGS2 = 8,
    REPLY_WORDS = 16,
};

static uint32_t opcode_of(const void *request)
{
    return ((const struct fuse_in_header *)request)->opcode;
}

static const void *argument_of(const void *request)
{
    return (const struct fuse_in_header *)request + 1;
}

uint64_t protocol_id(const void *request)
{
    return ((const struct fuse_in_header *)request)->unique;
}

bool protocol_is_init(const void *request)
{
    return opcode_of(request) == FUSE_INIT;
}

enum syncfs_offer protocol_syncfs_offer(const void *request)
{
    const uint32_t *init = argument_of(request);
    if (init[INIT_FLAGS] & INIT_HAS_FLAGS2 && init[INIT_FLAGS2] & FLAGS2_HAS_SYNCFS)
        return SYNCFS_ON_REQUEST;
    return init[INIT_MINOR] >= MINOR_OF_LINUX_6_18 ? SYNCFS_ON_BLOCK_DEVICE : SYNCFS_NEVER;
}

/* The id of the init whose reply is still to be changed, or 0. libfuse's hooks get only the session's
 * context, which is another module's. */
static uint64_t awaited_init;

static ssize_t write_reply(int descriptor, struct iovec *parts, int count, void *context)
{
    (void)context;
    uint32_t reply[REPLY_WORDS];
    const struct fuse_out_header *header = parts[0].iov_base;
    if (!awaited_init || header->unique != awaited_init || count != 2 || parts[1].iov_len != sizeof reply)
        return writev(descriptor, parts, count);
    awaited_init = 0;
    memcpy(reply, parts[1].iov_base, sizeof reply);
    reply[INIT_FLAGS] |= INIT_HAS_FLAGS2;
    reply[REPLY_FLAGS2] |= FLAGS2_HAS_SYNCFS;
    return writev(descriptor, (const struct iovec[]){parts[0], {reply, sizeof reply}}, 2);
}

static ssize_t read_request(int descriptor, void *buffer, size_t size, void *context)
{
    (void)context;
    return read(descriptor, buffer, size);
}

bool protocol_request_syncfs(struct fuse_session *session, const void *request)
{
    static const struct fuse_custom_io hooks = {.writev = write_reply, .read = read_request};
    awaited_init = protocol_id(request);
    return fuse_session_custom_io(session, &hooks, fuse_session_fd(session)) == 0;
}

void protocol_translate(struct fuse_buf *request)
{
    struct fuse_in_header *header = request->mem;
    if (header->opcode == OPCODE_SYNCFS) { /* It is about the root, and the buffer has room to spare. */
        header->opcode = FUSE_FSYNCDIR;
        memset(header + 1, 0, sizeof(struct fuse_fsync_in));
        request->size = header->len = sizeof *header + sizeof(struct fuse_fsync_in);
    } else if (header->opcode == OPCODE_TMPFILE) { /* One that overlayfs causes lacks the flag. */
        header->opcode = FUSE_CREATE;
        ((struct fuse_create_in *)(header + 1))->flags |= O_TMPFILE;
    }
}

bool protocol_is_forget(const void *request)
{
    return opcode_of(request) == FUSE_FORGET || opcode_of(request) == FUSE_BATCH_FORGET;
}

bool protocol_is_interrupt(const void *request)
{
    return opcode_of(request) == FUSE_INTERRUPT;
}

bool protocol_is_writeback(const void *request)
{
    const struct fuse_write_in *writing = argument_of(request);
    return opcode_of(request) == FUSE_WRITE && writing->write_flags & FUSE_WRITE_CACHE;
}

uint32_t protocol_ioctl(const void *request)
{
    return opcode_of(request) == FUSE_IOCTL ? ((const struct fuse_ioctl_in *)argument_of(request))->cmd : 0;
}

bool protocol_is_change(const void *request)
{
    switch (opcode_of(request)) {
    case FUSE_OPEN:
        return (((const struct fuse_open_in *)argument_of(request))->flags & O_ACCMODE) != O_RDONLY;
    case FUSE_SETATTR:
    case FUSE_SYMLINK:
    case FUSE_MKNOD:
    case FUSE_MKDIR:
    case FUSE_UNLINK:
    case FUSE_RMDIR:
    case FUSE_RENAME:
    case FUSE_RENAME2:
    case FUSE_LINK:
    case FUSE_WRITE:
    case FUSE_SETXATTR:
    case FUSE_REMOVEXATTR:
    case FUSE_CREATE:
    case FUSE_FALLOCATE:
        return true;
    default:
        return false;
    }
}

/* A file has a handle only if its close may have to sync. */
bool protocol_only_reads(const void *request)
{
    switch (opcode_of(request)) {
    case FUSE_OPEN:
        return !protocol_is_change(request);
    case FUSE_FLUSH:
        return ((const struct fuse_flush_in *)argument_of(request))->fh == 0;
    case FUSE_RELEASE:
        return ((const struct fuse_release_in *)argument_of(request))->fh == 0;
    case FUSE_LOOKUP:
    case FUSE_GETATTR:
    case FUSE_READLINK:
    case FUSE_STATFS:
    case FUSE_READ:
    case FUSE_LSEEK:
    case FUSE_NOTIFY_REPLY:
    case FUSE_GETXATTR:
    case FUSE_LISTXATTR:
    case FUSE_OPENDIR:
    case FUSE_READDIR:
    case FUSE_READDIRPLUS:
    case FUSE_RELEASEDIR:
        return true;
    default:
        return false;
    }
}

struct byte_range {
    uint64_t from, to;
};

/* The bytes of its file that a request reads or changes. A search for holes may look anywhere. */
static struct byte_range range_of(const void *request)
{
    const struct fuse_read_in *reading = argument_of(request);
    const struct fuse_write_in *writing = argument_of(request);
    const struct fuse_fallocate_in *allocating = argument_of(request);
    switch (opcode_of(request)) {
    case FUSE_READ:
        return (struct byte_range){reading->offset, reading->offset + reading->size};
    case FUSE_WRITE:
        return (struct byte_range){writing->offset, writing->offset + writing->size};
    case FUSE_FALLOCATE:
        return (struct byte_range){allocating->offset, allocating->offset + allocating->length};
    case FUSE_LSEEK:
    case FUSE_NOTIFY_REPLY:
        return (struct byte_range){0, UINT64_MAX};
    default:
        return (struct byte_range){0, 0};
    }
}

bool protocol_depends_on(const void *request, const void *earlier)
{
    const struct fuse_in_header *header = request, *earlier_header = earlier;
    if (header->nodeid != earlier_header->nodeid || !protocol_is_change(earlier))
        return false;
    const struct byte_range seen = range_of(request), changed = range_of(earlier);
    return seen.from < changed.to && changed.from < seen.to;
}

static void reply_error(int channel, uint64_t id, int error)
{
    const struct fuse_out_header reply = {.len = sizeof reply, .error = error, .unique = id};
    (void)!write(channel, &reply, sizeof reply);
}

static uint64_t other_node(const void *request)
{
    switch (opcode_of(request)) {
    case FUSE_LINK:
        return ((const struct fuse_link_in *)argument_of(request))->oldnodeid;
    case FUSE_RENAME:
    case FUSE_RENAME2:
        return ((const struct fuse_rename_in *)argument_of(request))->newdir;
    default:
        return ((const struct fuse_in_header *)request)->nodeid;
    }
}

bool protocol_refuse_snapshot_change(int channel, const void *request)
{
    const uint64_t node = ((const struct fuse_in_header *)request)->nodeid, other = other_node(request);
    if ((node_is_live(node) && node_is_live(other)) || !protocol_is_change(request))
        return false;
    const bool is_one_tree = node_is_live(node) == node_is_live(other) && node_id(node) == node_id(other) &&
                             node_is_snapshots(node) == node_is_snapshots(other);
    reply_error(channel, protocol_id(request), is_one_tree ? -EROFS : -EXDEV);
    return true;
}

static void fail_request(int channel, uint64_t id)
{
    reply_error(channel, id, -ENOTCONN);
}

/* The kernel numbers its requests in order, and ignores a reply to one that is not open. */
void protocol_fail_requests(int channel, uint64_t oldest_id, uint64_t newest_id)
{
    enum { NEARBY_IDS = 4096, PAGES_FOR_ANY_REQUEST = 257 };
    for (uint64_t id = oldest_id > NEARBY_IDS ? oldest_id - NEARBY_IDS : 1; id < newest_id + NEARBY_IDS; id++)
        fail_request(channel, id);

    const size_t size = PAGES_FOR_ANY_REQUEST * (size_t)sysconf(_SC_PAGESIZE);
    void *request = malloc(size);
    if (request && fcntl(channel, F_SETFL, O_NONBLOCK) == 0)
        while (read(channel, request, size) > 0)
            fail_request(channel, protocol_id(request));
    free(request);
}
