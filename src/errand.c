#include "src/errand.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <unistd.h>

static void close_others(int kept, int also_kept)
{
    const int beyond = MAX(kept, also_kept) + 1;
    const long end = syscall(SYS_close_range, beyond, ~0U, 0) == 0 ? beyond : sysconf(_SC_OPEN_MAX);
    for (int descriptor = 0; descriptor < end; descriptor++)
        if (descriptor != kept && descriptor != also_kept)
            (void)close(descriptor);
}

int errand_run(void (*job)(const void *context), const void *context, int kept, int also_kept)
{
    const struct sigaction no_zombies = {.sa_handler = SIG_DFL, .sa_flags = SA_NOCLDWAIT};
    const pid_t child = sigaction(SIGCHLD, &no_zombies, NULL) < 0 ? -1 : fork();
    if (child != 0)
        return child < 0 ? -errno : 0;
    close_others(kept, also_kept);
    job(context);
    _exit(EXIT_SUCCESS);
}
