#include "src/private_mount.h"

#include <linux/mount.h>
#include <stddef.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Only recent C libraries wrap these system calls. */
int private_mount(const char *type, const char *const *options)
{
    const int context = (int)syscall(SYS_fsopen, type, FSOPEN_CLOEXEC);
    if (context < 0)
        return -1;
    long result = 0;
    for (; *options && result == 0; options += 2)
        result = syscall(SYS_fsconfig, context, FSCONFIG_SET_STRING, options[0], options[1], 0);
    if (result == 0)
        result = syscall(SYS_fsconfig, context, FSCONFIG_CMD_CREATE, NULL, NULL, 0);
    if (result == 0)
        result = syscall(SYS_fsmount, context, FSMOUNT_CLOEXEC, 0);
    (void)close(context);
    return (int)result;
}
