/* Requests that read a directory. "." and ".." have the offsets 1 and 2, which the library leaves free. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "src/browse.h"
#include "src/handlers.h"

enum { DOT_COOKIE = 1, DOT_DOT_COOKIE = 2, REPLY_FULL = 1 };

struct listing {
    fuse_req_t request;
    tephra_ino directory;
    bool with_attributes;
    char *reply;
    size_t size, used;

    /* An entry's offset depends on the next entry, so it waits here for that. Its cookie is 0 if none does.
     */
    struct tephra_entry waiting;
    char name[TEPHRA_NAME_MAX + 1];
};

/* Without attributes, as for a damaged file, the kernel is given the name alone, and looks it up if need be.
 */
static struct fuse_entry_param describe(struct mount *mount, const struct tephra_entry *entry)
{
    struct tephra_stat stat;
    if (entry->cookie > DOT_DOT_COOKIE && BROWSE(getattr, mount, entry->ino, &stat) == 0 &&
        references_add(&mount->references, entry->ino) == 0)
        return mount_entry(mount, &stat);
    return (struct fuse_entry_param){
        .attr = {.st_ino = MOUNT_NUMBER(mount, entry->ino), .st_mode = entry->type}};
}

static int add_entry(struct listing *listing, const struct tephra_entry *entry, off_t next)
{
    char *const end = listing->reply + listing->used;
    const size_t room = listing->size - listing->used;
    size_t length;
    if (!listing->with_attributes) {
        const struct stat attributes = {.st_ino = MOUNT_NUMBER(mount_of(listing->request), entry->ino),
                                        .st_mode = entry->type};
        length = fuse_add_direntry(listing->request, end, room, entry->name, &attributes, next);
    } else {
        length = fuse_add_direntry_plus(listing->request, NULL, 0, entry->name, NULL, 0);
        if (length <= room) {
            const struct fuse_entry_param described = describe(mount_of(listing->request), entry);
            fuse_add_direntry_plus(listing->request, end, room, entry->name, &described, next);
        }
    }
    if (length > room)
        return REPLY_FULL;
    listing->used += length;
    return 0;
}

static int add_waiting_entry(struct listing *listing, bool ends_group)
{
    const struct tephra_entry entry = listing->waiting;
    if (!entry.cookie)
        return 0;
    listing->waiting.cookie = 0;
    const int32_t next = ends_group ? (int32_t)offsets_after_group(entry.cookie)
                                    : offsets_ticket(&mount_of(listing->request)->offsets, entry.cookie);
    return next < 0 ? next : add_entry(listing, &entry, next);
}

static int queue_entry(struct listing *listing, const struct tephra_entry *entry)
{
    const int result =
        add_waiting_entry(listing, !offsets_share_group(listing->waiting.cookie, entry->cookie));
    if (result != 0)
        return result;
    (void)snprintf(listing->name, sizeof listing->name, "%s", entry->name);
    listing->waiting = *entry;
    listing->waiting.name = listing->name;
    return 0;
}

/* A forged name would make the kernel refuse the whole directory, or send a program outside it. */
static int add_stored_entry(void *context, const struct tephra_entry *entry)
{
    struct listing *listing = context;
    const char *name = entry->name;
    if (*name && !strchr(name, '/') && strcmp(name, ".") != 0 && strcmp(name, "..") != 0)
        return queue_entry(listing, entry);
    log_message(mount_of(listing->request)->log, TEPHRA_WARNING,
                "directory %" PRIu64 " holds the impossible name '%s'; run fsck.tephrafs", listing->directory,
                name);
    return 0;
}

static int add_dot(struct listing *listing, const char *name, uint64_t cookie)
{
    struct tephra_stat stat;
    int result = BROWSE(lookup, mount_of(listing->request), listing->directory, name, &stat);
    if (result < 0)
        return result;
    return add_entry(listing,
                     &(struct tephra_entry){.name = name, .ino = stat.ino, .type = S_IFDIR, .cookie = cookie},
                     (off_t)cookie);
}

/* After an error, what follows the last entry is not known, so it must be resumed from exactly. */
static int add_stored_entries(struct listing *listing, uint64_t after)
{
    struct mount *mount = mount_of(listing->request);
    const int result = BROWSE(readdir, mount, listing->directory, offsets_cookie(&mount->offsets, after),
                              add_stored_entry, listing);
    const int last = add_waiting_entry(listing, result == 0);
    return result ? result : last;
}

static void list(fuse_req_t request, fuse_ino_t directory, size_t size, off_t after, bool with_attributes)
{
    struct listing listing = {.request = request,
                              .directory = directory,
                              .with_attributes = with_attributes,
                              .reply = mount_scratch(mount_of(request), size),
                              .size = size};
    int result = listing.reply ? 0 : -ENOMEM;
    if (result == 0 && after < DOT_COOKIE)
        result = add_dot(&listing, ".", DOT_COOKIE);
    if (result == 0 && after < DOT_DOT_COOKIE)
        result = add_dot(&listing, "..", DOT_DOT_COOKIE);
    if (result == 0)
        result = add_stored_entries(&listing, (uint64_t)after);

    /* What was listed before an error is delivered; the next request then meets the error. */
    if (result < 0 && listing.used == 0)
        reply_status(request, result);
    else
        fuse_reply_buf(request, listing.reply, listing.used);
}

static void on_readdir(fuse_req_t request, fuse_ino_t ino, size_t size, off_t after,
                       struct fuse_file_info *file)
{
    (void)file;
    list(request, ino, size, after, false);
}

static void on_readdirplus(fuse_req_t request, fuse_ino_t ino, size_t size, off_t after,
                           struct fuse_file_info *file)
{
    (void)file;
    list(request, ino, size, after, true);
}

static void on_opendir(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
    (void)ino;
    file->keep_cache = file->cache_readdir = true;
    if (mount_of(request)->skips_opendir)
        reply_status(request, -ENOSYS);
    else
        fuse_reply_open(request, file);
}

void handle_listing(struct fuse_lowlevel_ops *table)
{
    table->opendir = on_opendir;
    table->readdir = on_readdir;
    table->readdirplus = on_readdirplus;
}
