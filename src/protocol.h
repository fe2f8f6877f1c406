/* The parts of FUSE's protocol that libfuse 3.14 does not know. */
#ifndef SRC_PROTOCOL_H
#define SRC_PROTOCOL_H

#include <stdbool.h>

#include "src/libfuse.h"

/* The mounts to which a kernel passes sync(2) and syncfs(2). */
enum syncfs_offer {
    SYNCFS_NEVER,
    SYNCFS_ON_BLOCK_DEVICE, /* Those of the type fuseblk, from Linux 6.18. */
    SYNCFS_ON_REQUEST,      /* Any that is root's and asks for it, from version 7.47 of the protocol. */
};

/* The calls below take a request as it was read from the kernel. */

uint64_t protocol_id(const void *request);
bool protocol_is_init(const void *request);

/* These two take an init. The second has libfuse's reply to it ask for syncs, and returns whether it will. */
enum syncfs_offer protocol_syncfs_offer(const void *request);
bool protocol_request_syncfs(struct fuse_session *session, const void *request);

/* Rewrites a request that libfuse has no handler for as one that means the same to the daemon. */
void protocol_translate(struct fuse_buf *request);

bool protocol_is_forget(const void *request);
bool protocol_is_interrupt(const void *request);

/* Whether it writes pages of a shared mapping. */
bool protocol_is_writeback(const void *request);

/* The number of an ioctl, or 0 for any other request. */
uint32_t protocol_ioctl(const void *request);

/* Whether it is one that the kernel sends only to a mount that is read-write. */
bool protocol_is_change(const void *request);

/* If it would change a snapshot, answers it with EROFS, or EXDEV if it names two trees, and returns true. */
bool protocol_refuse_snapshot_change(int channel, const void *request);

/* Whether its handler makes only the calls that tephra_on_wait allows. */
bool protocol_only_reads(const void *request);

/* Whether it reads bytes of a file that the earlier one changes. */
bool protocol_depends_on(const void *request, const void *earlier);

/* For a process that holds the channel of a dead daemon. It answers with ENOTCONN the requests that wait
 * there, and those that the daemon took and never answered, whose ids are between or near those two. */
void protocol_fail_requests(int channel, uint64_t oldest_id, uint64_t newest_id);

#endif
