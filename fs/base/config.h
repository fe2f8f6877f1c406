/* What a build includes. Everything is in unless it is left out with -DWITH_NAME=0.
 *
 * The code tests these in plain conditions wherever it can, so that every build compiles all of it, and the
 * compiler drops what cannot be reached. Each new feature gets a switch here, to keep small builds small. */
#ifndef FS_BASE_CONFIG_H
#define FS_BASE_CONFIG_H

/* fs/store/write, and every call that changes a volume. Without it nothing counts space, wear or weak blocks,
 * so the calls that report them must be left out too. */
#ifndef WITH_WRITING
#define WITH_WRITING 1
#endif
#ifndef WITH_CHECK /* fs/check and fs/store/scan: checking, repairing, and mounting for salvage. */
#define WITH_CHECK WITH_WRITING
#endif
#ifndef WITH_FILE_FLAGS /* Immutable and append-only files. Without it a volume that has had any is          \
                           read-only. */
#define WITH_FILE_FLAGS WITH_WRITING
#endif
#ifndef WITH_QUEUE /* tephra_use_queue, and all that follows from it. It needs WITH_WRITING. */
#define WITH_QUEUE WITH_WRITING
#endif
#ifndef WITH_SERVICE /* tephra_note_time. Without it a checkpoint drops the history of service. */
#define WITH_SERVICE WITH_WRITING
#endif
#ifndef WITH_SNAPSHOTS /* Snapshots and updates. Without it a volume that has had any is refused. */
#define WITH_SNAPSHOTS 1
#endif
#ifndef WITH_ENCRYPTION /* Without it an encrypted volume is refused. */
#define WITH_ENCRYPTION 1
#endif
#ifndef WITH_ZLIB /* The compressor, and its faster CRC. */
#define WITH_ZLIB 1
#endif
#ifndef WITH_ZSTD
#define WITH_ZSTD 1
#endif
#ifndef WITH_OS /* malloc, for a host that has no allocator of its own; and tephra_system_host. */
#define WITH_OS 1
#endif
#ifndef WITH_MESSAGES /* The texts of errors and of the log, and printf to make them. */
#define WITH_MESSAGES 1
#endif

#endif
