/* tephrafs, the FUSE daemon. Under the name mount.tephrafs it is also mount(8)'s helper. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "src/remount.h"
#include "src/session.h"

/* mount(8)'s exit codes. */
enum { MOUNT_USAGE = 1, MOUNT_FAILURE = 32 };

/* Were a standard stream closed, the device would take its number, and messages would be written to it. */
static void fill_standard_streams(void)
{
    int null;
    do
        null = open("/dev/null", O_RDWR);
    while (null >= 0 && null <= STDERR_FILENO);
    if (null >= 0)
        (void)close(null);
}

static int mount_volume(const struct options *options)
{
    if (remount_refuse_retry(options))
        return EXIT_FAILURE;
    struct daemon daemon = {.parent = -1, .null = -1};
    int status = EXIT_SUCCESS;
    if (!options->foreground && !daemon_fork(&daemon, &status))
        return status;
    log_open(&daemon.log, options->device);
    status = session_run(options, &daemon);
    log_close(&daemon.log);
    return status;
}

static int run(const struct options *options)
{
    if (options->fake)
        return EXIT_SUCCESS;
    const int status = options->is_remount ? remount_run(options) : mount_volume(options);
    return status && options->is_mount_helper ? MOUNT_FAILURE : status;
}

int main(int argc, char **argv)
{
    fill_standard_streams();
    struct options options;
    int status = options_parse(argc, argv, &options);
    if (status == 0)
        status = run(&options);
    else if (options.is_mount_helper)
        status = MOUNT_USAGE;
    options_free(&options);
    return status;
}
