/* What -o system asks of the process: that neither a shutdown nor a lack of memory ends or stops it. */
#ifndef SRC_SYSTEM_H
#define SRC_SYSTEM_H

#include "src/log.h"

struct protection {
    bool is_resident;      /* Its pages stay in RAM. */
    bool is_safe_from_oom; /* The OOM killer passes it over. */
};

/* Call it before opening the device. `name` is argv[0], which it changes. What cannot be had for lack of a
 * privilege is logged. */
struct protection system_protect(char *name, struct log *log);

#endif
