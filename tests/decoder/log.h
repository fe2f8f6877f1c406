/* The frames from the checkpoint on: "Frames" and "Reading a volume" in the format. */
#ifndef TESTS_DECODER_LOG_H
#define TESTS_DECODER_LOG_H

#include "tests/decoder/entries.h"

struct frame {
    enum { FRAME_LOG = 0xD1, FRAME_INDEX, FRAME_COLD } type;
    uint64_t counter, lag;
    uint64_t block, offset, head_length, end;
    struct bytes salt;
    struct bytes fields; /* Those of its type. */
};

struct log {
    struct frame *frames;
    size_t count;
    uint64_t next_counter; /* What the first of them must have. */
};

/* Also checks the MAC of every other frame on the volume. */
struct log log_find(const struct volume *volume);

/* Gives the checkpoint's summary from its offset 8 on, and drops the frames that hold it. */
struct bytes log_take_summary(const struct volume *volume, struct log *log);

void log_replay(const struct volume *volume, const struct log *log, struct entries *records);

#endif
