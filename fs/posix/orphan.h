/* Orphans: inodes with records still to be deleted.
 *
 * Every transaction is small. So one that unlinks or truncates a large file, or unlinks a held one, only
 * commits the link count or size, with an orphan key, and later ones delete the rest. What is due follows
 * from the inode: all of it if it has no links and no holds, and otherwise the extents past its size.
 *
 * A file that snapshots share loses only its inode, to a whiteout. Pruning then deletes what they do not
 * hold. */
#ifndef FS_POSIX_ORPHAN_H
#define FS_POSIX_ORPHAN_H

#include "fs/posix/inode.h"

void orphan_put(struct tephra *fs, struct transaction *transaction, tephra_ino ino);

/* Returns whether the inode has an orphan key. */
int orphan_is_listed(struct tephra *fs, tephra_ino ino);

/* For an inode that has just lost its last link. Adds it to the transaction with as many deletes as fit, and
 * an orphan key if that is not all. */
int orphan_begin_unlinked(struct tephra *fs, struct transaction *transaction, const struct inode *inode);

/* The same for one that has shrunk, and it commits. -ENOSPC: the whiteouts for all that is cut off do not
 * fit. */
int orphan_commit_shrunk(struct tephra *fs, struct transaction *transaction, const struct inode *inode,
                         uint64_t old_size);

/* Deletes all the extents that start past a file's size. */
int orphan_trim(struct tephra *fs, const struct inode *inode);

/* Takes one step with an inode, if it is an orphan. What fails is left for later. */
void orphan_tend(struct tephra *fs, tephra_ino ino);

/* Commits one transaction for some orphan. Returns whether there was one to commit. */
int orphans_step(struct tephra *fs);

/* What deleting the orphans' due records would free. It looks at no more than so many. */
enum { RECORDS_MEASURED_MAX = 65536 };
struct reclaimable orphans_measure(struct tephra *fs);

/* Takes steps until there are none, or one fails. */
void orphans_finish(struct tephra *fs);

#endif
