#include "tools/common/keys/secret.h"

#include <errno.h>
#include <stdbool.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "tools/common/program.h"

void *secret_allocate(size_t size)
{
    static bool has_warned;
    (void)prctl(PR_SET_DUMPABLE, 0);
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        return NULL;
    (void)madvise(memory, size, MADV_DONTDUMP);
    if (mlock(memory, size) < 0 && !has_warned) {
        complain("warning: keys may reach swap, since memory cannot be locked: %s; see ulimit -l",
                 strerror(errno));
        has_warned = true;
    }
    return memory;
}

void secret_free(void *memory, size_t size)
{
    if (!memory)
        return;
    explicit_bzero(memory, size);
    (void)munmap(memory, size);
}
