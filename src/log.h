/* The daemon's messages.
 *
 * Whoever reads them may be waiting for this mount, so the daemon never waits for a reader: a message that
 * finds no room is dropped, and counted in the next. syslog(3) will not do, since it waits, and opens
 * /etc/localtime and /dev/log by name. */
#ifndef SRC_LOG_H
#define SRC_LOG_H

#include "fs/tephra.h"

struct log {
    const char *device;
    bool in_background;       /* Messages go to syslog or the kernel's log, and not to standard error. */
    bool prefers_kernel;      /* The kernel's log comes first. It outlasts every syslog daemon. */
    int socket, kernel;       /* To /dev/log and /dev/kmsg, or -1. */
    uint64_t next_connection; /* The earliest time to look for a syslog daemon again. */
    unsigned dropped;
    bool has_news;  /* Set by every message of the library's... */
    bool has_error; /* ...and this by those that report an error. */
};

/* Starts on standard error, and takes over libfuse's messages, so a process has only one. */
void log_open(struct log *log, const char *device);
void log_close(struct log *log);

/* Opens what `in_background` will need. Call it before mounting. */
void log_prepare_background(struct log *log, bool prefers_kernel);

/* Logs a message under the device's name. It may hold untrusted names. */
__attribute__((format(printf, 3, 4))) void log_message(struct log *log, enum tephra_level level,
                                                       const char *format, ...);

/* The system's host, with messages that go to this log. */
struct tephra_host log_host(struct log *log);

#endif
