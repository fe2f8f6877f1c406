/* -o record, for tephractl's trials: each call that changes or syncs the volume is written to standard
 * output, as tools/common/call.h describes. What arrives on standard input, the traced program's own output,
 * is written between them. All that was printed before a sync returned comes before that sync.
 *
 * A build without the emulator has none of this. */
#ifndef SRC_RECORDER_H
#define SRC_RECORDER_H

#include "hal/config.h"
#include "tools/common/call.h"
#include "tools/common/volume.h"

#define IS_RECORDED(volume) (WITH_SIM && (volume)->recorder)

/* Follows a library call, whatever its result: RECORD(volume, result, .kind = CALL_SYNC); */
#define RECORD(volume, result, ...)                                                                          \
    (IS_RECORDED(volume) ? recorder_add(volume, (result) >= 0, (struct call){__VA_ARGS__}) : (void)0)

void recorder_add(const struct volume *volume, bool has_succeeded, struct call call);

/* Comes before the mount, and changes the host so that each call sees a single time. -ENOMEM. */
int recorder_open(struct volume *volume, struct tephra_host *host);

/* The descriptor to poll, or -1, and what to call when it is ready. */
int recorder_input(const struct recorder *recorder);
void recorder_take_input(struct recorder *recorder);

/* Returns a negative errno value, which it logs, if the recording is not whole. */
int recorder_close(struct volume *volume);

#endif
