/* The census of a volume whose keys have versions, and so of many trees.
 *
 * While the audit walks the index, each record is read once. Then the live tree and each snapshot are taken
 * in turn, through their views. A snapshot is never changed, so what is wrong in it is only told, and the
 * repair is a mark. */
#ifndef FS_CHECK_TREES_H
#define FS_CHECK_TREES_H

#include "fs/check/census.h"

/* Takes the index's next entry, in place of files_take. */
entry_fn trees_take_version;

/* The rest of the census, once the audit has walked a sound index. -EUCLEAN: a node no longer reads. */
int trees_check(struct census *census);

#endif
