/* Which requests must be on flash before they are answered.
 *
 * Where the kernel passes on sync(2), none but that and fsync. Elsewhere, -o system must have everything on
 * flash that a sync or a remount could be counting on: every change of a name, and every file that has been
 * closed. A sync costs a page or more, so changes to a file that is open for writing wait for its close. */
#ifndef SRC_DURABILITY_H
#define SRC_DURABILITY_H

#include <sys/queue.h>

#include "tools/common/control.h"

/* A file that is open for writing. */
struct open_writer;

struct durability {
    const struct volume *volume;
    bool is_system;
    bool hears_sync;    /* The kernel passes on sync(2). */
    bool syncs_changes; /* The mount has `sync` or `dirsync`. */
    bool is_stopping;   /* The system is shutting down, and SIGKILL may come at any moment. */
    LIST_HEAD(, open_writer) writers;
};

enum control_sync_way durability_way(const struct durability *durability);

/* Whether the daemon must hear of closes. This never changes from false to true. */
bool durability_needs_closes(const struct durability *durability);

/* These three take the result of a change, sync it if they must, and return that result or the sync's error.
 * The first is for names, the second for one file's attributes, and the third for data. */
int durability_settle(struct durability *durability, int result);
int durability_settle_file(struct durability *durability, tephra_ino ino, int result);
int durability_settle_write(struct durability *durability, struct open_writer *writer, int result);

/* Gives a writer, or NULL if none is needed, which the other calls accept. -ENOMEM. */
int durability_open(struct durability *durability, tephra_ino ino, struct open_writer **writer);

/* For each close of a descriptor, and then when the last is gone. Nobody waits for the second. */
int durability_close(struct durability *durability, struct open_writer *writer);
void durability_release(struct durability *durability, struct open_writer *writer);

/* Frees the writers that the kernel never released. */
void durability_clear(struct durability *durability);

#endif
